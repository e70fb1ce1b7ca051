"""Keeps users' names and labels plain text in each format."""

import re
from functools import lru_cache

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
_BEYOND_LATIN = "[^ -ĥĨ-ķĹ-ľŁ-ňŊ-ťŨ-ž–—‘’“”…€‰]"
"""What LaTeX's T1 and TS1 fonts lack."""
_GREEK_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο−", "ABEZHIKMNOPTXo-", strict=True))
_COMMANDS = """
    alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma
    tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    leq geq neq approx infty leftarrow rightarrow Delta"""
_MATHEMATICS = dict(
    zip("αβγδεζηθικλμνξπρςστυφχψωΓΔΘΛΞΠΣΥΦΨΩ≤≥≠≈∞←→∆", _COMMANDS.split(), strict=True)
)


def printable(text: str) -> str:
    """Spell out line breaks, terminal escapes and the marks that reorder or hide text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


@lru_cache(maxsize=1 << 14)
def html(text: str) -> str:
    """For the content of an element, and not for an attribute."""
    return printable(text).translate(_ENTITIES)


def markdown(text: str) -> str:
    return re.sub(_MARKDOWN, r"\\\g<0>", printable(text)).translate(_ENTITIES)


def latex(text: str) -> str:
    text = printable(text)
    if not text.isascii():
        from unicodedata import normalize

        # This joins accents to their letters, and makes the ohm sign an omega.
        text = normalize("NFC", text)
    escaped = text.translate(_LATEX).replace("--", "-{}-")
    return re.sub(_BEYOND_LATIN, lambda found: _latex_symbol(found[0]), escaped)


def _latex_symbol(character: str) -> str:
    """pdfLaTeX stops at a character that its fonts lack, so the last resort is its number."""
    if character in _GREEK_LOOKALIKES:
        return _GREEK_LOOKALIKES[character]
    if command := _MATHEMATICS.get(character):
        return rf"\ensuremath{{\{command}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from taking the cell for a formula."""
    text = printable(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
