"""Fits: asking for one, storing it, and the questions that it answers."""
