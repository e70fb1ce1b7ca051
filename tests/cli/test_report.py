import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from tests.support.commands import DEVICES, call
from tests.support.fleets import HOSTILE, write_fleet, write_hostile

ADDER = DEVICES / "full_adder.dev"
SUFFIXES = "txt", "md", "csv", "tex", "html"


def report(path, *arguments):
    done = call("report", *arguments, "-o", path)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr
    return path.read_text(encoding="utf-8")


def test_the_fleet_view_sums_the_cases(tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text("a,b,cin,sum,cout\n1,1,0,0,0\n1,1,0,0,1\n0,0,0,0,1\n1,1,0,1,0\n")
    lines = [line.split() for line in report(tmp_path / "r.txt", ADDER, cases).splitlines()]
    for row in ["0", "1", "25%"], ["1", "2", "50%"], ["2", "1", "25%"]:
        assert row in lines
    # 1/2 in the first unit, 1/3 in the third, and 2 of the 4 diagnoses of the fourth.
    assert ["o1", "1.33", "3", "0"] in lines
    assert ["1", "solved", "1", "2", "a1", "(50%)"] in lines


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_jobs_and_saved_results_give_the_same_report(tmp_path, suffix):
    cases, results = write_fleet(tmp_path, 30), tmp_path / "results.jsonl"
    call("predict", ADDER, cases, "-o", results)
    ways = ["--jobs=1"], ["--jobs=2"], ["--results", results]
    assert len({report(tmp_path / f"r.{suffix}", ADDER, cases, *way) for way in ways}) == 1


def test_results_alone_make_a_report(tmp_path):
    results = tmp_path / "results.jsonl"
    call("predict", ADDER, "--set=a=1,b=1,cin=0,sum=0,cout=0", "-o", results)
    text = report(tmp_path / "r.txt", ADDER, results)
    assert ["cout", "1", "0", "differs"] in map(str.split, text.splitlines())
    done = call("report", DEVICES / "fuel_feed.dev", results, "-o", tmp_path / "r.txt")
    assert (done.returncode, (tmp_path / "r.txt").read_text()) == (2, text)


def test_results_are_read_as_a_windows_shell_saves_them(tmp_path):
    cases, results = write_fleet(tmp_path, 3), tmp_path / "results.jsonl"
    text = call("predict", ADDER, cases, "--format=json").stdout
    results.write_text(text, encoding="utf-16", newline="\r\n")
    from_results = report(tmp_path / "r.md", ADDER, cases, "--results", results)
    assert from_results == report(tmp_path / "r.md", ADDER, cases)


def test_unfinished_results_are_reported_with_a_warning(tmp_path):
    cases, results = write_fleet(tmp_path, 5), tmp_path / "results.jsonl"
    call("predict", ADDER, cases, "-o", results)
    results.write_text(results.read_text()[:-20])
    done = call("report", ADDER, cases, "--results", results, "-o", tmp_path / "r.md")
    assert done.returncode == 0
    assert "leaves out 1 case" in done.stderr


@pytest.mark.parametrize("line", ["[]", "{}", "nonsense", '{"format": 1, "status": "solved"}'])
def test_other_files_are_not_taken_for_results(tmp_path, line):
    (results := tmp_path / "results.jsonl").write_text(line + "\n")
    done = call("report", ADDER, results, "-o", tmp_path / "r.md")
    assert done.returncode == 2
    assert done.stderr.startswith(f"{results}:1: this is not a result")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_bad_record_is_reported_in_its_place(tmp_path, suffix):
    (cases := tmp_path / "cases.csv").write_text("a\n1\nmaybe\n")
    assert call("report", ADDER, cases, "-o", tmp_path / f"r.{suffix}").returncode == 2
    assert "maybe" in (tmp_path / f"r.{suffix}").read_text()


@pytest.mark.parametrize("name", ["r.pdf", "r.svg"])
def test_what_cannot_be_made_is_refused(tmp_path, name):
    assert call("report", ADDER, write_fleet(tmp_path, 2), "-o", tmp_path / name).returncode == 2
    assert not (tmp_path / name).exists()


def test_names_stay_text_in_html_and_svg(tmp_path):
    files = write_hostile(tmp_path)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append(tag)
    parser.handle_data = texts.append
    parser.feed(report(tmp_path / "r.html", *files))
    assert (tags.count("script"), tags.count("img")) == (1, 0)
    assert set(HOSTILE) <= {text.strip() for text in texts}
    svg = ElementTree.fromstring(report(tmp_path / "r.svg", *files, "--case", HOSTILE[0]))
    drawn = {element.tag.partition("}")[2] for element in svg.iter()}
    assert drawn == {"svg", "style", "rect", "g", "title", "path", "text"}


def test_names_stay_text_in_markdown(tmp_path):
    from markdown_it import MarkdownIt

    text = report(tmp_path / "r.md", *write_hostile(tmp_path))
    blocks = MarkdownIt().enable(["table", "strikethrough"]).parse(text)
    inline = [child for block in blocks for child in block.children or ()]
    assert {token.type for token in inline} == {"text"}
    assert set(HOSTILE) <= {token.content for token in inline}


def test_names_stay_text_in_latex(tmp_path):
    body = report(tmp_path / "r.tex", *write_hostile(tmp_path)).partition("begin{document}")[2]
    commands = {name for name in re.findall(r"\\([a-z]+)", body) if not name.startswith("text")}
    assert commands == {"begin", "end", "hline", "section", "subsection"}
    assert not re.search(r"(?<!\\)[%$#_^~]", body)


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    rows = csv.reader(report(tmp_path / "r.csv", *write_hostile(tmp_path)).splitlines())
    cells = {cell for row in rows for cell in row}
    assert "'=1+2" in cells
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize("output_format", ["table", "json", "csv", "markdown"])
def test_no_escape_sequence_reaches_the_terminal(tmp_path, output_format):
    done = call("predict", *write_hostile(tmp_path), "--set=\x1b[2J=1", "--format", output_format)
    assert "\x1b" not in done.stderr
    done = call("predict", *write_hostile(tmp_path), "--format", output_format)
    assert done.returncode == 0
    assert done.stdout.replace("\n", "").isprintable()


def test_latex_gets_only_characters_that_it_can_set(tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text("case,a\n4.7 k\u2126 Ω µ é e\u0301 中,1\n", encoding="utf-8")
    text = report(tmp_path / "r.tex", ADDER, cases)
    assert r"4.7 k\ensuremath{\Omega} \ensuremath{\Omega} µ é é {[}U+4E2D{]}" in text
