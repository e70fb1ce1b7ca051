"""Results as text and tables for people."""
