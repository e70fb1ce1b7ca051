"""The format that each ending of a file's name stands for."""

import os

DEVICES = {".dev": "dev", ".sys": "sys", ".bench": "bench", ".blif": "blif"}
DEVICES |= dict.fromkeys((".v", ".sv", ".vg"), "verilog")

CASES = {
    ".obs": "obs",
    ".csv": "table",
    ".tsv": "table",
    ".stil": "stil",
    ".vcd": "vcd",
    ".fst": "fst",
}
CASES |= dict.fromkeys((".yaml", ".yml", ".json"), "yaml")
"""A workbook is known by its first bytes instead."""


def split(path: str) -> tuple[str, str]:
    """What comes before the suffix, and the suffix in lower case. A last `.gz` does not count."""
    stem, suffix = os.path.splitext(path[:-3] if path.lower().endswith(".gz") else path)
    return stem, suffix.lower()
