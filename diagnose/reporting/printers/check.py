"""The result of `diagnose check` in each format."""

import json

from diagnose.engine.check import Check
from diagnose.engine.check.flaws import Flaw
from diagnose.errors import Location
from diagnose.reporting.answers import Format
from diagnose.reporting.json.lines import FORMAT
from diagnose.reporting.tables.document import Heading, Table, csv_lines, render
from diagnose.reporting.tables.escaping import printable
from diagnose.reporting.tables.numbers import counted


def render_check(check: Check, output_format: Format) -> str:
    if output_format == "json":
        return _json(check)
    rows = [
        (kind, str(problem.location or ""), problem.cause, problem.hint or "")
        for kind, _, problem in check.flaws
    ]
    header = "kind", "where", "message", "hint"
    if output_format == "csv":
        cut = [("limit", "", check.cut_short, "")] if check.cut_short else []
        return csv_lines([header, ("size", "", _size(check), ""), *rows, *cut])
    if output_format == "markdown":
        return render([Heading(_size(check)), Table(header, rows), _verdict(check)], "markdown")
    warnings = (f"warning: {flaw.problem}" for flaw in check.flaws)
    text = "\n\n".join([_size(check), *warnings, _verdict(check)])
    return "".join(printable(line) + "\n" for line in text.split("\n"))


def _size(check: Check) -> str:
    size = check.size
    roles = f"{counted(size.inputs, 'input')}, {counted(size.outputs, 'output')}"
    parts = [
        f"{counted(size.components, 'component')} with {counted(size.fault_modes, 'fault mode')}",
        f"{counted(size.ports, 'port')} ({roles})",
        size.flip_flops and counted(size.flip_flops, "flip-flop"),
        size.constraints and counted(size.constraints, "constraint"),
    ]
    return f"{check.device}: {'; '.join(part for part in parts if part)}"


def _verdict(check: Check) -> str:
    found = counted(len(check.flaws), "warning")
    if check.cut_short:
        return f"{found} so far; {check.cut_short} before every check was made."
    return f"{found}." if check.flaws else "No mistakes found."


def _json(check: Check) -> str:
    fields = {
        "format": FORMAT,
        "device": check.device,
        "status": "limit" if check.cut_short else "solved",
        **check.size._asdict(),
        "warnings": [_flaw_fields(flaw) for flaw in check.flaws],
    }
    return json.dumps(fields | ({"message": check.cut_short} if check.cut_short else {})) + "\n"


def _flaw_fields(flaw: Flaw) -> dict[str, object]:
    cause, where, hint = flaw.problem
    file, line = (where or Location(""))[:2]
    place = {"file": file or None, "line": line}
    return {"kind": flaw.kind, "names": flaw.names, "message": cause, "hint": hint, **place}
