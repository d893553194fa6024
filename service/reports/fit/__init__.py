"""The report of a fit, a module for each section."""
