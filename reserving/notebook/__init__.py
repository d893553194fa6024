"""How each kind of result is shown: its tables, and its charts from `reserving.plots`.

A result reaches this through the methods of `reserving.natural.showing.Shown`.
"""

from reserving.notebook import accounts, checks, fits, triangles  # noqa: F401  (they register their views)
from reserving.notebook.views import view

__all__ = ["view"]
