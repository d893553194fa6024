"""Shrinking a measured effect toward none."""

import numpy as np
from scipy.special import expit

from reserving.arrays import Floats


def credibility(effect: Floats, covariance: Floats, prior_sd: float) -> float:
    """The share of a measured effect to keep, given the covariance of its noise.

    Beforehand it is as likely that there is no effect as that there is one of about `prior_sd`. So an effect within
    its noise is mostly dropped, and so is a very noisy one, however large it looks.
    """
    noise, axes = np.linalg.eigh(np.atleast_2d(covariance))
    noise = np.maximum(noise, 1e-12 * prior_sd**2)
    squares, kept = (np.atleast_1d(effect) @ axes) ** 2, prior_sd**2 / (prior_sd**2 + noise)
    if not squares.any():
        return 0.0
    chance = expit((squares / noise @ kept + np.log1p(-kept).sum()) / 2)
    return float(chance * np.average(kept, weights=squares))
