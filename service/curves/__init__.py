"""Stored yield curves."""
