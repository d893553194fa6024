"""The result of a fit. It is the same for every method, and holds all that later questions need."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from reserving.arrays import Days, Floats, Ints, to_date
from reserving.errors import Notice, ReservingError
from reserving.options import FitOptions
from reserving.options.choices import Choices as Choices
from reserving.outcomes import Outcomes
from reserving.portfolio import Segments, Table
from reserving.qed.law import JointLaw
from reserving.qed.settlement import SettlementLaw
from reserving.qed.solver import Convergence, Estimate
from reserving.runoff.model import RunoffModel
from reserving.runoff.timing import Timing
from reserving.sample.clock import Clock
from reserving.sample.cover import Cover
from reserving.sample.terms import Terms, is_visible


@dataclass(frozen=True)
class Reported(Table):
    """The claims known on the valuation day. A row of grouped input stands for `count` settled claims."""

    row: Ints  # position in the stored register
    policy: Ints  # position of its policy in the stored register; -1 without policies
    segment: Ints
    written: Days  # its policy's start
    occurrence: Days
    report: Days
    settlement: Days
    count: Floats
    paid: Floats  # for one claim, in the money of its day
    case_reserve: Floats
    size: Floats  # in the censored sample: the loss, or its lower bound
    deductible: Floats


@dataclass(frozen=True)
class Reopenings:
    """Closed claims that may be paid again: a Poisson number of times, each costing `level` × `cost`."""

    rows: Ints  # index into Reported
    count: Floats
    level: Floats
    cost: Outcomes  # one law


@dataclass(frozen=True)
class UnitMoments:
    """What a unit of cover brings, by terms and reporting delay, at today's prices."""

    claims: Floats  # [terms, delay]
    cost: Floats  # [terms, delay]
    squared_cost: Floats  # [terms, delay]
    silence: Floats  # [terms, delays seen] the chance that a slot has had no report


def unit_moments(law: JointLaw, terms: Terms, slots: float) -> UnitMoments:
    counts = {deductible: law.by_delay(1.0 * is_visible(law.sizes, deductible)) for deductible in set(terms.deductible)}
    claims = np.array([counts[deductible] for deductible in terms.deductible])
    cost, squared = np.zeros_like(claims), np.zeros_like(claims)
    for index in range(len(terms)):
        paid = terms.payment(index, law.sizes)
        cost[index], squared[index] = law.by_delay(paid), law.by_delay(paid**2)
    reported = np.concatenate([np.zeros((len(terms), 1)), np.cumsum(claims, axis=1)], axis=1)
    return UnitMoments(claims, cost, squared, np.maximum(1 - reported / slots, 1e-12))


@dataclass(frozen=True)
class FitError:
    """Draws of the fit's own error, as factors with a mean of one."""

    period_starts: Ints  # [period] first lookback
    count: Floats  # [draw, period] on the number of unreported claims
    size: Floats  # [draw, period] on their cost
    duration_starts: Ints  # [class] first day since report
    open: Floats  # [draw, class] on the cost of open claims
    reopenings: Floats  # [draw]


@dataclass(frozen=True)
class Stratum:
    """A part of the book that is fitted apart."""

    key: tuple[str, ...]  # values of `stratify_by`
    cover: Cover
    slots: float
    estimate: Estimate
    moments: UnitMoments
    reported: Reported
    open_rows: Ints  # index into `reported`
    open_costs: Outcomes  # one law for each of `open_rows`
    reopenings: Reopenings | None = None
    timing: Timing | None = None
    error: FitError | None = None
    runoff: RunoffModel | None = None
    settlement: SettlementLaw | None = None
    choices: Choices = field(default_factory=Choices)

    def outstanding(self) -> tuple[Floats, Floats]:
        """[reported claim] the mean and variance of what it may still cost."""
        mean, variance = np.zeros((2, len(self.reported)))
        mean[self.open_rows], variance[self.open_rows] = self.open_costs.mean, self.open_costs.variance
        if (again := self.reopenings) is not None:
            mean[again.rows] = again.count * again.level * again.cost.mean
            variance[again.rows] = again.count * again.level**2 * (again.cost.variance + again.cost.mean**2)
        return mean, variance


@dataclass(frozen=True)
class Fit:
    options: FitOptions
    clock: Clock
    segments: Segments
    terms: Terms
    strata: tuple[Stratum, ...]
    has_policies: bool
    is_grouped: bool = False
    no_timing: str = ""  # why payments cannot be dated; empty if they can
    notices: tuple[Notice, ...] = ()

    @property
    def valuation_date(self) -> date:
        return to_date(self.clock.valuation_day)

    @property
    def has_exposure(self) -> bool:
        return self.has_policies or self.is_grouped

    @property
    def convergence(self) -> Convergence:
        """The worst of the strata's."""
        parts = [stratum.estimate.convergence for stratum in self.strata] or [Convergence()]
        return Convergence(
            all(part.converged for part in parts),
            max(part.iterations for part in parts),
            max(part.change for part in parts),
        )

    def require_timing(self) -> None:
        if self.no_timing:
            raise ReservingError("no_payment_timing", f"Future payments cannot be dated: {self.no_timing}")
