"""The standard benchmark, in the folder that DIAGNOSE_DATA names."""

import csv
import os
import sys
from pathlib import Path

import diagnose
from diagnose.model.gates import FaultModel

CIRCUITS = (
    *("c17", "74182", "74283", "74181", "c432", "c499", "c880"),
    *("c1355", "c1908", "c2670", "c3540", "c5315", "c6288", "c7552"),
)


def path(name: str) -> Path:
    if not (folder := os.environ.get("DIAGNOSE_DATA")):
        sys.exit("set DIAGNOSE_DATA to the folder of public data; see docs/performance.md")
    return Path(folder, "benchmark", name)


def circuit(
    name: str, every: int = 1, fault_model: FaultModel = "weak"
) -> tuple[diagnose.Device, list[diagnose.Case]]:
    """The device, and every so-many-th of its well-formed cases."""
    device = diagnose.load(path(f"{name}.sys"), fault_model=fault_model)
    cases = diagnose.read_cases(path(f"{name}.obs"), device)
    return device, [case for case in cases if isinstance(case, diagnose.Case)][::every]


def expected(table: str = "expected.tsv") -> dict[tuple[str, str], dict[str, int]]:
    """The figures that are known, by circuit and case."""
    with path(table).open() as file:
        return {
            (row.pop("circuit"), row.pop("case")): {key: int(n) for key, n in row.items() if n}
            for row in csv.DictReader(file, delimiter="\t")
        }


def figures(prediction: diagnose.Prediction) -> dict[str, int | None]:
    """A solved prediction in the columns of expected.tsv."""
    assert prediction.status == "solved", prediction.message
    assert prediction.models and prediction.suspects is not None
    assert prediction.uncertain is not None
    ones = prediction.models * sum(value == "1" for value in prediction.certain.values())
    return {
        "cardinality": prediction.cardinality,
        "diagnoses": prediction.diagnoses,
        "suspects": len(prediction.suspects),
        "uncertain": len(prediction.uncertain),
        "ones": ones + sum(values["1"].models for values in prediction.uncertain.values()),
    }
