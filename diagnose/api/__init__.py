"""The public functions and results: names and Python values in, and checked for the engine."""
