"""How far off a fit like this one usually is, before its own history is looked at."""

from dataclasses import replace

import numpy as np

from reserving.arrays import divide
from reserving.fitting.result import Fit
from reserving.results.reserves import reserves

LEAST_ERROR = 0.015


def usual_error(fit: Fit) -> float:
    """The prior median of the model error."""
    return LEAST_ERROR


def estimation_error(fit: Fit) -> float:
    """The sd of the mean reserve over the draws of the fit's own error, as a share of it, roughly."""
    total = 0.0
    for stratum in fit.strata:
        assert stratum.error is not None
        own = reserves(replace(fit, strata=(stratum,)))
        error = stratum.error
        recent = slice(0, 6)
        total = (
            total
            + own.ibnr.mean[0] * (error.count * error.size)[:, recent].mean(axis=1)
            + own.outstanding.mean[0] * error.open.mean(axis=1)
        )
    return float(divide(float(np.std(total)), abs(float(np.mean(total)))))
