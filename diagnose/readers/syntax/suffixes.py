"""The format that each ending of a file's name stands for."""

DEVICES = {".dev": "dev", ".sys": "sys", ".bench": "bench", ".blif": "blif"}
DEVICES |= dict.fromkeys((".v", ".sv", ".vg"), "verilog")

CASES = {".obs": "obs", ".csv": "table", ".tsv": "table"}
CASES |= dict.fromkeys((".yaml", ".yml", ".json"), "yaml")
"""A workbook is known by its first bytes instead."""
