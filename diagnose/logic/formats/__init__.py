"""The text of DIMACS, c2d and d4 files."""
