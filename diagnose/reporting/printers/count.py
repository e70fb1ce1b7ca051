"""The result of `diagnose count` in each format."""

import json
import math
from collections.abc import Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from functools import cache

from diagnose.logic.queries import Counts, Details
from diagnose.reporting.answers import Format
from diagnose.reporting.json.lines import FORMAT
from diagnose.reporting.tables.document import Block, Heading, Table, csv_lines, render
from diagnose.reporting.tables.numbers import counted, decimal, readable

_MOST_ROWS = 20
_SHOWN_DIGITS, _ROUNDED_DIGITS = 15, 50
"""Of a weight: in the table, and elsewhere if its decimal has no end."""


def render_counts(counts: Counts, output_format: Format, show_all: bool) -> str:
    if output_format == "json":
        return _json(counts)
    if output_format == "csv":
        return _csv(counts)
    return render(_blocks(counts, None if show_all else _MOST_ROWS), output_format)


def _tables(details: Details, counts: Counts) -> dict[str, Mapping[int, int]]:
    if counts.query.sigma is not None:
        return {"assert": details.assertions}
    return {"assert": details.assertions, "retract": details.retractions, "flip": details.flips}


def _weight_digits(weight: Fraction) -> str:
    """All the digits, if they come to an end."""
    twos = (weight.denominator & -weight.denominator).bit_length() - 1
    fives = round(math.log(weight.denominator >> twos, 5))
    if 5**fives << twos != weight.denominator:
        return f"{_rounded(weight, _ROUNDED_DIGITS):f}"
    places = max(twos, fives)
    digits = decimal(abs(weight.numerator) * 5 ** (places - fives) << places - twos)
    digits = digits.zfill(places + 1)
    return "-" * (weight < 0) + (f"{digits[:-places]}.{digits[-places:]}" if places else digits)


def _rounded(weight: Fraction, digits: int) -> Decimal:
    # Only the leading digits are converted: Decimal takes quadratic time for a long integer.
    size = (weight.numerator.bit_length() - weight.denominator.bit_length()) * math.log10(2)
    shift = digits + 20 - int(size)
    above, below = weight.numerator * 10 ** max(shift, 0), weight.denominator * 10 ** max(-shift, 0)
    context = Context(digits, Emin=MIN_EMIN, Emax=MAX_EMAX)
    return context.normalize(context.scaleb(Decimal(above // below), -shift))


def _readable_weight(weight: Fraction) -> str:
    near = _rounded(weight, _SHOWN_DIGITS)
    digits = f"{near:f}" if -7 < near.adjusted() < _SHOWN_DIGITS else f"{near:e}".replace("+", "")
    return digits if Fraction(near) == weight else f"about {digits}"


def _json(counts: Counts) -> str:
    digits = cache(decimal)
    status = "limit" if counts.cut_short else "solved"
    fields: dict[str, object] = {"format": FORMAT, "status": status, "count": digits(counts.models)}
    if (weight := counts.weight) is not None:
        fields["weight"] = _weight_digits(weight)
        fields["weight_fraction"] = (
            f"{'-' * (weight < 0)}{decimal(abs(weight.numerator))}/{decimal(weight.denominator)}"
        )
    if counts.query.sigma is not None:
        fields["cardinality"] = counts.cardinality
    if details := counts.details:
        fields["entailed"] = details.entailed
        for key, table in _tables(details, counts).items():
            fields[key] = {literal: digits(count) for literal, count in table.items()}
    elif counts.cut_short:
        fields |= dict.fromkeys(["entailed", *_tables(Details((), {}, {}, {}), counts)])
        fields["message"] = counts.cut_short
    if weight is not None and (details or counts.cut_short):
        fields["marginals"] = details.marginals if details else None
    if details and counts.names:
        fields["names"] = counts.names
    return json.dumps(fields) + "\n"


def _csv(counts: Counts) -> str:
    """The sign has a column of its own: a spreadsheet takes a leading minus for a formula."""

    def row(kind: str, literal: int, number: str) -> Sequence[str]:
        atom = abs(literal)
        return kind, str(atom), counts.names.get(atom, ""), str(int(literal > 0)), number

    digits = cache(decimal)
    rows: list[Sequence[str]] = [("kind", "atom", "name", "value", "number")]
    rows.append(("count", "", "", "", digits(counts.models)))
    if counts.weight is not None:
        rows.append(("weight", "", "", "", _weight_digits(counts.weight)))
    if counts.cardinality is not None:
        rows.append(("cardinality", "", "", "", str(counts.cardinality)))
    if details := counts.details:
        rows += [row("entailed", literal, "") for literal in details.entailed]
        for kind, table in _tables(details, counts).items():
            rows += [row(kind, literal, digits(count)) for literal, count in table.items()]
        rows += [row("marginal", atom, repr(p)) for atom, p in (details.marginals or {}).items()]
    if counts.cut_short:
        rows.append(("limit", "", "", "", ""))
    return csv_lines(rows)


def _blocks(counts: Counts, most: int | None) -> list[Block]:
    def spelled(literal: int) -> str:
        name = counts.names.get(abs(literal))
        return f"{literal} ({'not ' * (literal < 0)}{name})" if name else str(literal)

    exact = readable(counts.models)
    models = decimal(counts.models) if exact.startswith("about") else exact
    title = f"{models} model{'s' * (counts.models != 1)} over {counted(len(counts.atoms), 'atom')}"
    if counts.cardinality is not None:
        title += f", of minimum cardinality {counts.cardinality}"
    blocks: list[Block] = [Heading(title)]
    if counts.weight is not None:
        blocks.append(f"weight: {_readable_weight(counts.weight)}")
    if not (details := counts.details):
        return blocks
    entailed = details.entailed if counts.models else ()
    if not counts.models:
        blocks.append("entailed: every literal")
    elif entailed:
        blocks.append(f"entailed: {', '.join(map(spelled, entailed[:most]))}")
    changes = [
        (spelled(literal), readable(count), readable(details.flips[literal]))
        for literal, count in details.retractions.items()
    ]
    numeric = "models if retracted", "if flipped"
    blocks.append(Table(("assumed", *numeric), changes, numeric))
    by_literal = details.assertions
    open_atoms = [atom for atom, n in by_literal.items() if atom > 0 and n and by_literal[-atom]]
    shares = details.marginals
    rows = [
        (spelled(atom), readable(by_literal[atom]), readable(by_literal[-atom]))
        + ((f"{shares[atom]:.6g}",) if shares else ())
        for atom in open_atoms[:most]
    ]
    columns = ("models if true", "if false", "marginal")[: 3 if shares else 2]
    blocks.append(Table(("atom", *columns), rows, columns))
    if left_out := len(open_atoms) - len(rows) + len(entailed) - len(entailed[:most]):
        blocks.append(f"{counted(left_out, 'more atom')}; --all shows them.")
    return blocks
