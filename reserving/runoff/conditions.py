"""How far a claim's delay, deductible and payments so far tell what it will still cost.

At each landmark, what claims went on to cost (paid, plus the base estimate for those still open) is regressed on
what was known of them then. A claim counts by the share of its future that has since been seen. Each condition
keeps the part of its effect that exceeds its noise, which is measured claim by claim.
"""

from dataclasses import dataclass

import numpy as np

from reserving.arrays import Floats, Ints, divide, tail_sums
from reserving.credibility import credibility
from reserving.options import Condition, RunoffOptions
from reserving.runoff.development import Development
from reserving.runoff.landmarks import Landmarks
from reserving.sample.history import History

FEATURES: tuple[Condition, ...] = ("delay", "paid", "paid", "deductible")
PRIOR_SD: dict[Condition, float] = {"delay": 0.25, "paid": 1.0, "deductible": 0.25}
"""The relative change in cost that one standard deviation of a condition may be expected to make, if it makes any."""

LEAST_RELATIVITY = 0.1
LEAST_CLOSURES = 30
"""With fewer closed claims than this, the noise of an effect cannot be measured and none is used."""


def _lateness(history: History) -> Floats:
    """The delay on a scale on which its first days differ little."""
    return np.asarray(np.log(30.0 + history.delay_days))


def _features(lateness: Floats, deductible: Floats, paid: Floats, typical_paid: Floats | float) -> Floats:
    """[feature, claim] in the order of FEATURES."""
    return np.stack(
        [
            lateness,
            paid > 0,
            np.sqrt(divide(np.maximum(paid, 0.0), typical_paid)),
            deductible,
        ]
    )


@dataclass(frozen=True)
class Conditions:
    days: Ints  # [landmark]
    typical_paid: Floats  # [landmark]
    centre: Floats  # [landmark, feature]
    spread: Floats  # [feature]; 0 for one that is not used
    effects: Floats  # [feature] after shrinking
    credibility: dict[str, float]

    def standardised(self, history: History, rows: Ints) -> Floats:
        """[feature, claim] for open claims as they stand now."""
        duration = history.duration[rows]
        typical = np.interp(duration, self.days, self.typical_paid)
        features = _features(_lateness(history)[rows], history.claims.deductible[rows], history.paid[rows], typical)
        centre = np.stack([np.interp(duration, self.days, column) for column in self.centre.T])
        return divide(features - centre, self.spread[:, None])


def relativity(effects: Floats, standardised: Floats) -> Floats:
    return np.asarray(np.maximum(1 + effects @ standardised, LEAST_RELATIVITY))


@dataclass(frozen=True)
class ConditionFit:
    conditions: Conditions
    at_landmarks: Floats  # [landmark, claim] relativities
    influence: Floats  # [claim, feature] change of the effects per unit of the claim's weight


def fit_conditions(
    history: History, development: Development, landmarks: Landmarks, options: RunoffOptions
) -> ConditionFit:
    count, claims = landmarks.paid_by.shape
    left = np.append(tail_sums(development.payments), 0.0)
    unseen = left[np.minimum(history.since_report + 1, len(left) - 1)]
    ultimate = landmarks.paid_in_all + history.is_open * development.cost(history.duration)
    typical, centre = np.zeros(count), np.zeros((count, len(FEATURES)))
    moments, score = np.zeros((len(FEATURES),) * 2), np.zeros(len(FEATURES))
    seen, information, lateness = [], 0.0, _lateness(history)
    for index, day in enumerate(landmarks.days):
        rows = np.flatnonzero((history.duration > day) | (history.is_open & (history.duration == day)))
        base = development.cost(day)
        if not len(rows):
            continue
        paid = landmarks.paid_by[index, rows]
        typical[index] = np.maximum(paid, 0.0).mean()
        features = _features(lateness[rows], history.claims.deductible[rows], paid, typical[index])
        centre[index] = features.mean(axis=1)
        features -= centre[index, :, None]
        if base > 0 and day + 1 < len(left) and left[day + 1] > 0:
            share_seen = 1 - unseen[rows] / left[day + 1]
            information += share_seen.sum()
            moments += (features * share_seen) @ features.T
            surprise = (ultimate[rows] - paid) / base - 1
            score += features @ surprise
            seen.append((index, rows, features, share_seen, surprise))

    enough = (~history.is_open).sum() >= LEAST_CLOSURES
    wanted = np.array([enough and name in options.conditions for name in FEATURES])
    spread = np.sqrt(divide(np.diag(moments), information))
    spread *= wanted & (spread > 1e-9 * np.abs(centre).max(axis=0))
    unit = divide(1.0, spread)
    inverse = np.linalg.pinv(moments * np.outer(unit, unit), rcond=1e-8, hermitian=True) * unit
    effects = inverse @ score
    scores = np.zeros((len(FEATURES), claims))
    for _, rows, features, share_seen, surprise in seen:
        residual = surprise - share_seen * ((effects * unit) @ features)
        for total, feature in zip(scores, features, strict=True):
            total[rows] += feature * residual
    influence = (inverse @ scores).T
    covariance = influence.T @ influence

    trust: dict[str, float] = {}
    for name in options.conditions:
        block = (np.array(FEATURES) == name) & (spread > 0)
        measured = credibility(effects[block], covariance[np.ix_(block, block)], PRIOR_SD[name])
        chosen = options.credibility_of(name)
        trust[name] = chosen if chosen is not None and block.any() else measured
    kept = np.array([trust.get(name, 0.0) for name in FEATURES])
    at_landmarks = np.ones((count, claims))
    for index, rows, features, *_ in seen:
        at_landmarks[index, rows] = relativity(effects * kept * unit, features)
    conditions = Conditions(landmarks.days, typical, centre, spread, effects * kept, trust)
    return ConditionFit(conditions, at_landmarks, influence * kept)
