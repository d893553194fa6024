"""The mathematics of claims reserving: arrays in, frozen dataclasses out."""
