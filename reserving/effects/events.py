"""Catastrophes: finding those that have no code, and how many of an event's claims are still to come."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax, xlogy

from reserving.arrays import Bools, Floats, Ints, divide, sum_by, to_date
from reserving.periods import first_day_of, month_of
from reserving.portfolio import NO_EVENT, Portfolio
from reserving.qed.truncation import reported_share
from reserving.sample.batches import booking_months

SPIKE_DAYS = (1, 2, 3, 5, 7)
NEIGHBOURHOOD_DAYS = 61
SPIKE_SDS, SPIKE_RATIO, SPIKE_CLAIMS = 5.0, 2.5, 8
"""A spike exceeds the days around it by so many standard deviations, this factor and so many claims."""

SEARCHES = 3

EVENT_DELAY_DAYS, EVENT_PULL = 7.0, 0.8
"""A catastrophe's damage is plain to see. Beforehand its median delay lies this far, on the log scale, from that of
ordinary claims toward a week, and is no longer than theirs."""

USUAL_SPEED_SD, OWN_SPEED_SD = 0.55, 0.5
"""How far the log speed of a book's events may lie from that, and one event's from the book's."""

ORDINARY_CHANCE = 0.06
"""That an event's claims are reported just as ordinary ones are."""

SHAPES = np.array([0.7, 0.85, 1.0, 1.2, 1.45, 1.8, 2.2])
SHAPE_CHANCES = np.array([0.04, 0.08, 0.5, 0.14, 0.1, 0.08, 0.06])
SPEED_STEPS = np.linspace(-3.5, 3.5, 57)
MOST_EVIDENCE = 1000
"""However large an event, it counts as fewer claims than this, since its delays follow no curve exactly."""

LEAST_REPORTED = 0.01
HALF_A_DAY = 0.5
"""A loss occurs in the middle of its day, on average."""


def with_spikes(known: Portfolio) -> Portfolio:
    """Make an event of each run of days that has far more claims without a code than the days around it."""
    claims, today = known.claims, known.valuation_day
    plain = np.flatnonzero(claims.event == NO_EVENT)
    if len(plain) < 2 * SPIKE_CLAIMS or booking_months(claims.occurrence, today):
        return known
    age, delay = today - claims.occurrence[plain], (claims.report - claims.occurrence)[plain]
    counts = np.bincount(age).astype(float)
    spike = np.zeros(len(counts), bool)
    # Just after a batch, young days are as far reported as those of a whole cycle earlier are on average.
    waited = np.arange(len(counts)) + 1 + 31 * booking_months(claims.report, today)
    for _ in range(SEARCHES):
        kept = ~spike[age]
        if not kept.any():
            return known
        share = reported_share(delay[kept], age[kept], np.ones((1, kept.sum())))[0]
        seen = np.maximum(share[np.minimum(waited, len(share) - 1)], LEAST_REPORTED)
        before, spike = spike, _spiking(counts, _expected(counts, seen, spike, today), spike)
        if (spike == before).all():
            break
    # Oldest first, so that an event keeps its number in later fits.
    edges = np.flatnonzero(np.diff(spike, prepend=False, append=False)).reshape(-1, 2)[::-1]
    event, labels = np.full(len(counts), NO_EVENT, claims.event.dtype), list(known.events)
    for young, old in edges.tolist():
        event[young:old] = len(labels)
        label = f"spike {to_date(today - old + 1)}"
        labels.append(label + "'" * (label in labels))
    marked = claims.event.copy()
    marked[plain] = event[age]
    return replace(known, claims=replace(claims, event=marked), events=tuple(labels))


def _expected(counts: Floats, seen: Floats, spike: Bools, today: int) -> Floats:
    """[age in days] from the days around, the share that is reported, and habits such as dating claims on the 1st."""

    def around(values: Floats) -> Floats:
        sums = uniform_filter1d(values * ~spike, NEIGHBOURHOOD_DAYS, mode="constant") * NEIGHBOURHOOD_DAYS
        return np.maximum(sums - values * ~spike, 0.0)

    expected: Floats = seen * divide(around(counts) + 1, around(seen), 1.0)
    days = today - np.arange(len(counts))
    month = month_of(days)
    for habit in (days % 7, np.where(month_of(days + 1) > month, 31, days - first_day_of(month))):
        ratio = counts / expected
        ordered, days_of = ratio[np.lexsort((ratio, habit))], np.bincount(habit)
        usual = np.where(days_of > 2, ordered[np.maximum(np.cumsum(days_of) - 1 - days_of // 2, 0)], 1.0)  # medians
        expected = expected * np.maximum(usual, 1.0)[habit]
    return np.asarray(expected)


def _spiking(counts: Floats, expected: Floats, known: Bools) -> Bools:
    """A scan statistic: the Poisson deviance of every short run of days, the strongest run first."""
    residual = np.minimum((counts - expected) ** 2 / expected, 9.0)[~known & (expected > 1)]
    dispersion = max(float(residual.mean()), 1.0) if len(residual) else 1.0
    found = []
    for days in SPIKE_DAYS[: len(counts)]:
        actual, usual = (np.convolve(values, np.ones(days), "valid") for values in (counts, expected))
        deviance = 2 * (xlogy(actual, actual / usual) - actual + usual) / dispersion
        strong = (deviance > SPIKE_SDS**2) & (actual > SPIKE_RATIO * usual) & (actual - usual >= SPIKE_CLAIMS)
        found += [(-deviance[start], start, start + days) for start in np.flatnonzero(strong).tolist()]
    spike = np.zeros(len(counts), bool)
    for _, start, stop in sorted(found):
        spike[start:stop] |= not spike[start:stop].any()
    # The edges of a spike need less evidence than its peak.
    raised = (counts > SPIKE_RATIO * expected) & (counts - expected > 3 * np.sqrt(expected * dispersion))
    for _ in SPIKE_DAYS:
        spike |= raised & (np.convolve(spike, np.ones(3))[1:-1] > 0)
    return spike


@dataclass(frozen=True)
class Curve:
    """The cumulative hazard of ordinary claims' reports, at some times since the start of the occurrence day."""

    days: Floats
    hazard: Floats

    def share(self, days: Ints | Floats, speed: Floats, shape: Floats) -> Floats:
        """[candidate, day] the share reported, 1 − exp(−H(speed · t) ^ shape), with H linear on log scales."""
        time = np.log(np.maximum(np.multiply.outer(speed, days - HALF_A_DAY), 1e-12))
        knots = np.log(self.days - HALF_A_DAY)
        hazard = np.interp(time, knots, np.log(self.hazard)) + time - np.clip(time, knots[0], knots[-1])
        return np.asarray(-np.expm1(-np.exp(np.minimum(shape[:, None] * hazard, 5.0))))


@dataclass(frozen=True)
class EventReports:
    """The posterior of how one event's claims are reported, over a grid of candidates."""

    curve: Curve
    speed: Floats  # [candidate]
    shape: Floats
    chance: Floats

    def unreported(self, seen: Ints) -> Floats:
        """[candidate, day] the claims to come for each reported one, on occurrence days seen for so many days."""
        share = np.maximum(self.curve.share(seen, self.speed, self.shape), LEAST_REPORTED)
        return (1 - share) / share

    @property
    def log_speed(self) -> tuple[float, float]:
        """Its mean and variance."""
        mean = float(self.chance @ np.log(self.speed))
        return mean, float(self.chance @ (np.log(self.speed) - mean) ** 2)


class EventLearner:
    """Fits events from the oldest on. What each shows of its speed is the prior of the next."""

    def __init__(self, curve: Curve) -> None:
        median = np.interp(np.log(np.log(2)), np.log(curve.hazard), np.log(curve.days))
        self._usual = EVENT_PULL * max(float(median - np.log(EVENT_DELAY_DAYS)), 0.0)
        self._curve, self._doubt = curve, USUAL_SPEED_SD**2

    def fit(self, earliest: Ints, latest: Ints, seen: Ints, speed: float | None) -> EventReports:
        """Each claim was reported between two times since its occurrence day began, and could be until `seen`."""
        variance = self._doubt + OWN_SPEED_SD**2
        if speed is not None:
            return EventReports(self._curve, np.array([speed]), np.ones(1), np.ones(1))
        speeds = np.append(np.exp(self._usual + np.sqrt(variance) * SPEED_STEPS).repeat(len(SHAPES)), 1.0)
        shapes = np.append(np.tile(SHAPES, len(SPEED_STEPS)), 1.0)
        # The first two days count as one, since how they split depends on the hour of the event.
        spans = np.stack([earliest * (earliest > 1), np.maximum(latest, np.minimum(seen, 2)), seen])
        spans, count = np.unique(spans, axis=1, return_counts=True)
        times, index = np.unique(spans, return_inverse=True)
        share = self._curve.share(times, speeds, shapes)
        before, after, limit = (share[:, column] for column in index.reshape(3, -1))
        # Right truncation: a claim is known only if it was reported in time. A few may come at any time.
        stray = 1e-3 * (spans[1] - spans[0]) / spans[2]
        likelihood = np.log(divide(after - before, limit) + stray + 1e-300) @ count / (1 + len(seen) / MOST_EVIDENCE)
        # Large events are rare, as under a Pareto law of index one, which speaks for a large share being reported.
        likelihood += np.log(limit @ count + 1e-300)
        prior = np.outer(softmax(-(SPEED_STEPS**2) / 2), SHAPE_CHANCES).ravel()
        chance = softmax(likelihood + np.log(np.append((1 - ORDINARY_CHANCE) * prior, ORDINARY_CHANCE)))
        likely = chance > 1e-6
        found = EventReports(self._curve, speeds[likely], shapes[likely], chance[likely] / chance[likely].sum())
        mean, left = found.log_speed
        gain = self._doubt / variance
        self._usual += gain * (mean - self._usual)
        self._doubt -= gain**2 * max(variance - left, 0.0)
        return found


def ordinary_curve(days: Floats, mass: Floats) -> Curve:
    """From the `mass` that is reported by each of some rising times, thinned to knots that lie ever farther apart."""
    knot = np.unique(np.floor(np.log(days) / np.log(1.6)), return_inverse=True)[1]
    upto = np.cumsum(sum_by(knot, mass, 1)) / mass.sum()
    ends = days[np.flatnonzero(np.diff(knot, append=len(days)))]
    return Curve(ends, -np.log1p(-np.clip(upto, 1e-6, 1 - 1e-6)))
