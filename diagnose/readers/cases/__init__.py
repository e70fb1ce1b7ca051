"""Files of observations: a reader for each format."""
