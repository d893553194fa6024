"""Valuations: the reserve that an insurer books."""
