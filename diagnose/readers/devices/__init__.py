"""Files of devices: a reader for each format."""
