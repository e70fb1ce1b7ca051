"""Weighs diagnoses, and puts them in order."""
