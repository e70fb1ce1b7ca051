"""Turns files into devices and cases."""
