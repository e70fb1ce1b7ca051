"""One case's findings as tables for people, and as rows for a spreadsheet."""

from collections.abc import Iterator
from typing import NamedTuple

from diagnose.engine.prediction import Share
from diagnose.reporting.tables import verdicts
from diagnose.reporting.tables.document import Block, Heading, Row, Table
from diagnose.reporting.tables.findings import Findings, PortRow, Suspect, most_telling
from diagnose.reporting.tables.numbers import counted, decimal, significant

CSV_COLUMNS = (
    *("case", "kind", "name", "value", "healthy", "note", "models", "probability"),
    *("status", "cardinality", "diagnoses", "message"),
)


class Extent(NamedTuple):
    """How much of a case to show. None is no bound."""

    suspects: int | None
    ports: int | None
    small: int = 0
    """With no more rows of ports than this, the unremarkable ones are shown too."""
    blamed: int | None = None
    """Components in the fleet view."""


EVERYTHING = Extent(None, None)
SCREEN = Extent(suspects=20, ports=24)
PAGE = Extent(suspects=100, ports=100, small=40, blamed=25)


class Selection(NamedTuple):
    suspects: list[Suspect]
    ports: list[PortRow]
    remarks: list[str]
    """Sentences on what the tables do not say."""


def select(findings: Findings, extent: Extent) -> Selection:
    suspects, rows = findings.suspects(), list(findings.port_rows())
    if extent.ports is None or len(rows) <= extent.small:
        ports = notable = rows
    else:
        notable = [row for row in rows if row.notable]
        ports = most_telling(notable, extent.ports)
    shown = suspects[: extent.suspects]
    left_out = [
        (len(suspects) - len(shown), "more suspect", "more suspects"),
        (_ports(notable) - _ports(ports), "more port of note", "more ports of note"),
        (_ports(rows) - _ports(notable), "port that is as expected", "ports that are as expected"),
    ]
    remarks = list(_caveats(findings))
    if parts := [counted(*part) for part in left_out if part[0]]:
        remarks.append(f"Not shown: {'; '.join(parts)}. Use --all to see everything.")
    return Selection(shown, ports, remarks)


def _ports(rows: list[PortRow]) -> int:
    return len({(row.test, port) for row in rows for port in row.ports})


def _caveats(findings: Findings) -> Iterator[str]:
    prediction = findings.prediction
    yield from verdicts.clash(prediction)
    if prediction.status == "limit" and prediction.cardinality is not None:
        yield "What is shown is proven, but incomplete. Raise the limit to get the rest."
    if not findings.readings_known and findings.has_ports:
        yield "The readings were not given, so no port is marked as measured."
    if findings.healthy is None and prediction.certain:
        yield "A limit was reached before the healthy values were known."


def case_blocks(findings: Findings, extent: Extent) -> list[Block]:
    """The answer, then the suspects, then the ports."""
    suspects, ports, remarks = select(findings, extent)
    return [
        Heading(f"{findings.title}: {findings.verdict}"),
        Table(
            ("suspect", "mode", "probability"),
            [(suspect.component, suspect.mode, suspect.percent) for suspect in suspects],
            numeric=["probability"],
        ),
        Table(
            ("port", "healthy", "predicted", "note"),
            [(row.name, row.healthy, row.predicted, row.note) for row in ports],
        ),
        *remarks,
    ]


def csv_row(**cells: str | int | None) -> Row:
    values = (cells.get(column) for column in CSV_COLUMNS)
    return [decimal(value) if isinstance(value, int) else value or "" for value in values]


def case_rows(findings: Findings, extent: Extent = EVERYTHING) -> Iterator[Row]:
    """One row for the case, one for each suspect's mode, and one for each value of a port."""
    prediction = findings.prediction
    suspects, ports, remarks = select(findings, extent)

    def share_row(kind: str, name: str, value: str, share: Share, **cells: str) -> Row:
        exact = {
            "models": decimal(share.models),
            "probability": repr(significant(share.probability)),
        }
        return csv_row(case=prediction.case, kind=kind, name=name, value=value, **exact, **cells)

    yield csv_row(
        case=prediction.case,
        kind="case",
        name=prediction.device,
        models=prediction.models,
        status=prediction.status,
        cardinality=prediction.cardinality,
        diagnoses=prediction.diagnoses,
        message=" ".join(filter(None, [(prediction.message or "").partition("\n")[0], *remarks])),
    )
    for suspect in suspects:
        yield share_row("suspect", suspect.component, suspect.mode, suspect.share)
    for row in ports:
        cells = {"healthy": row.healthy, "note": row.note}
        if row.uncertain and len(row.ports) == 1:
            for label, share in findings.shares(row.ports[0], row.name):
                yield share_row("port", row.name, label, share, **cells)
        else:
            kind = "port" if len(row.ports) == 1 else "bus"
            yield csv_row(
                case=prediction.case, kind=kind, name=row.name, value=row.predicted, **cells
            )
