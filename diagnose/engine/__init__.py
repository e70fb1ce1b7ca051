"""Answers questions about a device and a case."""
