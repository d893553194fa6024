"""How far off a fit like this one usually is, before its own history is looked at."""

from dataclasses import replace

import numpy as np

from reserving.arrays import Floats, divide
from reserving.fitting.result import Fit
from reserving.results.reserves import reserves

LEAST_ERROR = 0.006
TAIL_ERROR, UNSEEN_ERROR = 0.2, 0.5
"""The error of a reserve that lies wholly in the run-off's pooled tail, and of one whose claims all stay open for
longer than any has been watched. A fit takes each by its share."""

RECENT_PERIODS = 6


def usual_error(fit: Fit) -> float:
    """The prior median of the model error."""
    sums = np.zeros(3)
    for stratum in fit.strata:
        if stratum.runoff is not None:
            claims, development, today = stratum.reported, stratum.runoff.development, fit.clock.valuation_day
            cost = np.abs(stratum.open_costs.mean)
            watched = int((np.minimum(claims.settlement, today) - claims.report).max(initial=0))
            in_tail = development.tail_share(today - claims.report[stratum.open_rows]) @ cost
            sums += cost.sum(), in_tail, cost.sum() * development.closures[watched + 1 :].sum()
    tail, unseen = divide(sums[1:], sums[0])
    return float(np.linalg.norm([LEAST_ERROR, TAIL_ERROR * tail, UNSEEN_ERROR * unseen]))


def estimation_error(fit: Fit) -> float:
    """Roughly, the sd of the mean reserve over the draws of the fit's own error, as a share of it."""
    means: Floats = np.zeros(fit.options.draws)
    for stratum in fit.strata:
        error, own = stratum.error, reserves(replace(fit, strata=(stratum,))).total()
        assert error is not None
        unreported = (error.count * error.size)[:, :RECENT_PERIODS].mean(axis=1)
        means = means + own.ibnr.mean * unreported + own.outstanding.mean * error.open.mean(axis=1)
    return float(divide(float(means.std()), abs(float(means.mean()))))
