"""Exact model-based diagnosis by knowledge compilation."""
