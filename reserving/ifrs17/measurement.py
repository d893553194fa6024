"""The liability for incurred claims on one day, group by group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reserving.arrays import NEVER, Floats, divide
from reserving.errors import Notice
from reserving.ifrs17.basis import Basis
from reserving.ifrs17.curve import DAYS_A_YEAR
from reserving.ifrs17.projection import Projection, at_face_value, by_group, by_part
from reserving.ifrs17.risk import Risk, assess, shares
from reserving.periods import add_months
from reserving.results.value import Value

MATURITY_YEARS = 5
NOTABLE_SHARE = 0.005
"""A smaller share of the payments draws no warning."""


@dataclass(frozen=True)
class Balance:
    """What a movement needs of a measurement."""

    projection: Projection
    basis: Basis
    present_value: Floats  # [group]
    risk_adjustment: Floats  # [group]
    sd: float


@dataclass(frozen=True)
class Measurement:
    """Amounts are [group, part], where the parts are IBNR and reported claims."""

    projection: Projection
    basis: Basis
    undiscounted: Floats
    claims_handling: Floats
    present_value: Floats  # of both
    risk_adjustment: Floats
    risk: Risk
    maturity: Floats  # [group, band] undiscounted payments in each of the next five years, and later
    maturity_value: Floats  # [group, band] their present value, with handling
    notices: tuple[Notice, ...]

    @property
    def discounting(self) -> Floats:
        if self.basis.curve is None:
            return np.zeros_like(self.present_value)
        return self.present_value - self.undiscounted - self.claims_handling

    @property
    def liability(self) -> Floats:
        return self.present_value + self.risk_adjustment

    @property
    def balance(self) -> Balance:
        present_value, risk_adjustment = self.present_value.sum(axis=1), self.risk_adjustment.sum(axis=1)
        return Balance(self.projection, self.basis, present_value, risk_adjustment, self.risk.sd)


def measure(projection: Projection, basis: Basis) -> Measurement:
    discount, today = basis.discount.factors, projection.valuation_day
    nominal, (means, variances) = projection.worth(at_face_value)[0], projection.worth(discount)
    yearly = projection.yearly()
    risk = assess(projection, basis, means, yearly)
    padded = np.pad(yearly, ((0, 0), (0, MATURITY_YEARS)))
    edges = [*(add_months(today, 12 * np.arange(MATURITY_YEARS + 1)) - today).tolist(), NEVER]
    bands = [projection.worth(between(*band, discount))[0] for band in pairwise(edges)]
    undiscounted = by_part(projection, nominal)
    return Measurement(
        projection,
        basis,
        undiscounted,
        basis.claims_handling_rate * undiscounted,
        basis.loading * by_part(projection, means),
        risk.amount * by_part(projection, shares(means, variances, risk.sd / basis.loading)),
        risk,
        np.column_stack([padded[:, :MATURITY_YEARS], padded[:, MATURITY_YEARS:].sum(axis=1)]),
        basis.loading * np.column_stack([by_group(projection, band) for band in bands]),
        (*risk.notices, *_notices(projection, basis, nominal)),
    )


def between(after: int, until: int, value: Value = at_face_value) -> Value:
    """`value` for the payments later than one day and up to another, and nothing for the rest."""
    return lambda days: value(days) * ((days > after) & (days <= until))


def _notices(projection: Projection, basis: Basis, nominal: Floats) -> Iterator[Notice]:
    def share_of(amounts: Floats) -> float:
        return float(divide(np.abs(amounts).sum(), np.abs(nominal).sum()))

    if basis.curve is None:
        if (late := share_of(_after_first_year(projection))) >= NOTABLE_SHARE:
            yield Notice(
                "undiscounted_beyond_one_year",
                f"At least {late:.1%} of the future payments are expected more than a year after their claim occurred. "
                "IFRS 17.59(b) waives discounting only for payments within that year, and only under the premium "
                "allocation approach.",
            )
        return
    last_term = basis.curve.terms[-1]
    if (late := share_of(projection.worth(between(int(last_term * DAYS_A_YEAR), NEVER))[0])) >= NOTABLE_SHARE:
        yield Notice(
            "curve_extrapolated",
            f"{late:.1%} of the future payments fall after the curve's last term of {last_term:g} years. They are "
            f"discounted by its extrapolation, {basis.curve.extrapolation}.",
        )


def _after_first_year(projection: Projection) -> Floats:
    """[item] a lower bound on what is paid over a year after the occurrence: ages are rounded down to 73 days."""
    step = DAYS_A_YEAR // 5
    age = np.minimum((projection.valuation_day - projection.occurrence) // step * step, DAYS_A_YEAR)
    late = np.zeros(len(age))
    for days in np.unique(age).tolist():
        late += (age == days) * projection.worth(between(DAYS_A_YEAR - days, NEVER))[0]
    return late
