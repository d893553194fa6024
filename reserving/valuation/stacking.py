"""Tables end to end."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from reserving.portfolio import Table

T = TypeVar("T", bound=Table)


def concatenated(tables: Sequence[T]) -> T:
    """The rows of one or more tables of a kind."""
    return type(tables[0])(*map(np.concatenate, zip(*(each.columns().values() for each in tables), strict=True)))
