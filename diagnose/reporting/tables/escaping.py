"""Keeps users' names and labels plain text in each format."""

import re

# Underscores inside a word, as in `left_valve`, and brackets that open no link are not markup.
_MARKDOWN = r"[\\`*|~#$@]|(?<![^\W_])_|_(?![^\W_])|(?<=\])[(\[:]|:(?=//)|(?<=www)\.|\[(?=[\^\[])"
_ENTITIES = {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;"}
_LATEX = {
    **{ord(special): "\\" + special for special in "&%$#_{}"},
    # After the end of a row, a bracket or a star would be read as its argument.
    **{ord(special): "{" + special + "}" for special in "[]*`"},
    ord("\\"): r"\textbackslash{}",
    ord("^"): r"\textasciicircum{}",
    ord("~"): r"\textasciitilde{}",
    ord("<"): r"\textless{}",
    ord(">"): r"\textgreater{}",
    ord("|"): r"\textbar{}",
}


def printable(text: str) -> str:
    """Spell out line breaks, terminal escapes and the marks that reorder or hide text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def markdown(text: str) -> str:
    return re.sub(_MARKDOWN, r"\\\g<0>", printable(text)).translate(_ENTITIES)


def latex(text: str) -> str:
    return printable(text).translate(_LATEX).replace("--", "-{}-")


def spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking the cell for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
