"""Checks of a model's parameters."""

from numbers import Integral, Real

import numpy as np

from reserving.arrays import Floats
from reserving.errors import ReservingError

MAX_DAYS = 36_525
"""No period, delay or settlement time is longer than a century. Longer draws are cut to it."""

MAX_ROWS = 10**8
"""Of any table of a simulated book."""


def require(holds: bool | np.bool_, field: str, rule: str) -> None:
    """Refuse the model with "`field` must rule" unless the condition holds."""
    if not holds:
        raise ReservingError("invalid_model", f"`{field}` must {rule}.")


def require_within(field: str, value: object, low: float, high: float) -> None:
    """Integer bounds ask for a whole number."""
    kind, name = (Integral, "whole number") if isinstance(low, int) else (Real, "number")
    holds = isinstance(value, kind) and low <= float(value) <= high
    require(holds, field, f"be a {name} from {low:,} to {high:,}, not {value!r}")


def check_weights(field: str, weights: Floats) -> None:
    """Refuse weights that make no distribution."""
    holds = np.isfinite(weights).all() and (weights >= 0).all() and weights.sum() > 0
    require(holds, field, "have finite weights, none negative and at least one positive")
