"""Printable pages for people, made from the same answers as the JSON routes."""
