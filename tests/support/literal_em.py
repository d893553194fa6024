"""The paper's algorithm as it is written, on a full table of delays by sizes, from a uniform start.

It shares no code with the solver. Each step gives every unit's weight to its set in proportion to the estimate.
"""

from dataclasses import dataclass

import numpy as np


@dataclass
class LiteralSample:
    delay: np.ndarray  # [claim]
    size: np.ndarray  # [claim] the loss, or its lower bound
    bounded: np.ndarray  # [claim]
    unpaid: np.ndarray  # [claim] open with nothing paid, so it may end as a nil claim
    silent: dict  # deductible -> units by age


def literal_sample(known):
    """Expand registers, cut by `as_of`, into days. No policy may have two claims on one day."""
    policies, claims, today = known.policies, known.claims, known.valuation_day
    ages = today - policies.start.min() + 1
    silent = {}
    for deductible in np.unique(policies.deductible):
        own = policies.take(policies.deductible == deductible)
        covered = [own.units[(own.start <= today - age) & (today - age <= own.last_day)].sum() for age in range(ages)]
        claimed = np.bincount(today - claims.occurrence[claims.deductible == deductible], minlength=ages)
        silent[deductible] = np.array(covered) - claimed
    loss = claims.paid + claims.deductible
    if known.deductible_type == "franchise":
        loss = np.maximum(claims.paid, claims.deductible)
    loss = np.where(claims.is_open & (loss == claims.deductible), loss + 1e-6, loss).round(6)
    return LiteralSample(
        claims.report - claims.occurrence,
        np.where(~claims.is_open & (claims.paid == 0), 0.0, loss),
        claims.is_open | (claims.paid >= claims.limit),
        claims.is_open & (claims.paid == 0),
        silent,
    )


def literal_em(sample, band_starts, tolerance=1e-10, extra_sizes=()):
    """Returns delays, sizes, the mass of each pair, and the number of steps.

    `extra_sizes` are (band, size) pairs: where the largest amount of a band is only a bound, it needs one.
    """
    delays, row = np.unique(sample.delay, return_inverse=True)
    band = np.searchsorted(band_starts, delays, side="right") - 1
    exact = ~sample.bounded
    sizes = np.unique([*sample.size[exact], *(size for _, size in extra_sizes)])
    settled = np.zeros((len(delays), len(sizes)))
    np.add.at(settled, (row[exact], np.searchsorted(sizes, sample.size[exact])), 1.0)
    in_band = np.equal.outer(np.arange(len(band_starts)), band).astype(float)
    allowed = in_band @ settled > 0
    for index, size in extra_sizes:
        allowed[index, np.searchsorted(sizes, size)] = True
    own_row = row[~exact]
    sets = (sizes >= sample.size[~exact, None]) | (sample.unpaid[~exact, None] & (sizes == 0))
    units = len(row) + sum(counts.sum() for counts in sample.silent.values())

    mass = allowed[band] / (2 * allowed[band].sum())
    no_claim, steps = 0.5, 0
    while True:
        steps += 1
        spread = sets * (in_band @ mass)[band[own_row]]
        weight = settled.copy()
        np.add.at(weight, own_row, spread / spread.sum(axis=1, keepdims=True))
        claim_free = 0.0
        for deductible, counts in sample.silent.items():
            hidden = (sizes > 0) & (sizes <= deductible)
            still_possible = delays > np.arange(len(counts))[:, None]
            share = counts / (no_claim + (mass @ hidden).sum() + still_possible @ (mass @ ~hidden))
            weight += mass * np.where(hidden, share.sum(), (share @ still_possible)[:, None])
            claim_free += no_claim * share.sum()
        change = np.abs(weight / units - mass).sum() / mass.sum()
        mass, no_claim = weight / units, claim_free / units
        if change < tolerance:
            return delays, sizes, mass, steps


def tail_sizes(sample, band_starts):
    """The documented rule for a band whose largest amount is a bound."""
    band = np.searchsorted(band_starts, sample.delay, side="right") - 1
    known = sample.size[~sample.bounded]
    found = []
    for index in np.unique(band[sample.bounded]):
        bound = sample.size[sample.bounded & (band == index)].max()
        if bound > sample.size[~sample.bounded & (band == index)].max(initial=-1.0):
            found.append((index, known[known >= bound].mean() if (known >= bound).any() else bound))
    return found


def literal_ibnr(sample, delays, sizes, mass, pay):
    """(16), where `pay(deductible, sizes)` is the insurer's payment."""
    total = 0.0
    for deductible, counts in sample.silent.items():
        visible = (sizes == 0) | (sizes > deductible)
        later = delays > np.arange(len(counts))[:, None]
        silence = 1 - ~later @ (mass @ visible)
        total += counts / silence @ (later @ (mass @ (visible * pay(deductible, sizes))))
    return total
