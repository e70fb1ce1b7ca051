"""Results and readings that are kept in files."""
