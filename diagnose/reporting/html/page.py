"""The HTML report: one file that loads nothing."""

import base64
import hashlib
import zlib
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path

import jinja2
from markupsafe import Markup

from diagnose.model.device import Device
from diagnose.reporting.html.schematic import schematic
from diagnose.reporting.tables.case import Extent, select
from diagnose.reporting.tables.document import Row
from diagnose.reporting.tables.escaping import printable
from diagnose.reporting.tables.findings import Findings
from diagnose.reporting.tables.fleet import SUMMARY_HEADER, SUMMARY_NUMERIC, Fleet

_TEMPLATES = Path(__file__).with_name("templates")
_PLAIN_CASES = 20
"""Later cases are packed, and the page unpacks one when it is opened. That keeps it quick."""


def case_section(findings: Findings, extent: Extent) -> str:
    """What goes inside the case's `section` element."""
    template = _environment().get_template("case.html")
    selection = select(findings, extent)
    return template.render(findings=findings, selection=selection, drawing=schematic(findings))


def picture(findings: Findings) -> str:
    """The case's schematic as an SVG file; empty if there is nothing to draw."""
    if (drawing := schematic(findings)) is None:
        return ""
    template = _environment().get_template("picture.svg")
    return template.render(findings=findings, drawing=drawing, style=_asset("schematic.css"))


def page(
    device: Device,
    totals: str,
    fleet: Fleet,
    extent: Extent,
    rows: Iterator[Row],
    sections: Iterator[str],
) -> Iterator[str]:
    script = _asset("report.js")
    return (
        _environment()
        .get_template("report.html")
        .generate(
            device=device,
            totals=totals,
            fleet=fleet,
            most_blamed=extent.blamed,
            summary={"header": SUMMARY_HEADER, "numeric": SUMMARY_NUMERIC, "rows": rows},
            plain=map(Markup, islice(sections, _PLAIN_CASES)),
            packed=(_base64(zlib.compress(section.encode())) for section in sections),
            many=fleet.cases > _PLAIN_CASES,
            style=_asset("report.css") + _asset("schematic.css"),
            script=script,
            script_digest=_base64(hashlib.sha256(script.encode()).digest()),
        )
    )


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _asset(name: str) -> Markup:
    return Markup((_TEMPLATES / name).read_text(encoding="utf-8"))


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        auto_reload=False,
    )
