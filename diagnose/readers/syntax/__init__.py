"""What every reader stands on: decoding, parsing, and the wording of errors."""
