"""What a caller can ask of a fit.

An option is declared once, as a field with an `Option` in its annotation. The checks, the warning that it was not used,
the API's schema, a study's `Fitting`, the flags of `qed reserve` and docs/fit-options.md all follow from that.
"""

from reserving.options.fit import MAX_BANDS, MAX_DRAWS, METHODS, FitOptions, Method, Unit
from reserving.options.inflation import RATE_RANGE, Inflation
from reserving.options.runoff import CONDITIONS, Condition, RunoffOptions

__all__ = [
    "CONDITIONS",
    "MAX_BANDS",
    "MAX_DRAWS",
    "METHODS",
    "RATE_RANGE",
    "Condition",
    "FitOptions",
    "Inflation",
    "Method",
    "RunoffOptions",
    "Unit",
]
