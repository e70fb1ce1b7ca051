"""Gate-level netlists: a reader for each format, and the builder that they share."""
