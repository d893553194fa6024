"""Chain ladder, Bornhuetter-Ferguson, Cape Cod and frequency-severity in one form.

A method that lacks an input raises a ReservingError that says which.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from reserving.arrays import Floats, divide
from reserving.errors import Notice, ReservingError
from reserving.traditional.inputs import Experience
from reserving.traditional.ladder import ChainLadder, chain_ladder
from reserving.traditional.priors import Prior, Priors
from reserving.traditional.triangle import Triangle

T = TypeVar("T")

NO_PRIORS = Priors()


@dataclass(frozen=True)
class Estimate:
    paid: Floats  # by origin
    ultimate: Floats
    priors: tuple[Prior, ...] = ()
    notices: tuple[Notice, ...] = ()
    standard_error: float | None = None  # Mack's, for the chain ladder

    @property
    def reserve_by_origin(self) -> Floats:
        return self.ultimate - self.paid

    @property
    def reserve(self) -> float:
        return float(self.reserve_by_origin.sum())


def paid_chain_ladder(data: Experience, priors: Priors = NO_PRIORS) -> Estimate:
    """The chain ladder, which uses no prior."""
    ladder = _paid_ladder(data)
    return Estimate(ladder.triangle.paid, ladder.ultimate, (), ladder.notices, ladder.standard_error)


def bornhuetter_ferguson(data: Experience, priors: Priors = NO_PRIORS) -> Estimate:
    """The unpaid share of an expected loss, which by default follows the older half of the origins."""
    ladder = _paid_ladder(data)
    given = priors.by_origin(len(ladder.triangle))
    if "ultimates" in given:
        return _unpaid_share_of(ladder, given["ultimates"], _given("ultimates", given))
    if "loss_per_exposure" in given:
        expected = given["loss_per_exposure"] * _need(data.exposure)
        return _unpaid_share_of(ladder, expected, _given("loss_per_exposure", given))
    if "loss_ratio" in given:
        premium = given["premium"] if "premium" in given else _need(data.premium)
        return _unpaid_share_of(ladder, given["loss_ratio"] * premium, _given("loss_ratio", given))
    name, base, words = _base(data, given)
    covered = np.flatnonzero(base > 0)
    older = covered[: (len(covered) + 1) // 2]
    ratio: Floats = np.full(len(base), ladder.ultimate[older].sum() / base[older].sum())
    description = f"The chain-ladder ultimates of the oldest {len(older)} origin periods with cover, over {words}."
    return _unpaid_share_of(ladder, ratio * base, Prior(name, ratio, False, description))


def cape_cod(data: Experience, priors: Priors = NO_PRIORS) -> Estimate:
    """Bornhuetter-Ferguson with the loss ratio of all that is paid to the premium used up so far."""
    ladder = _paid_ladder(data)
    name, base, words = _base(data, priors.by_origin(len(ladder.triangle)))
    origins = np.arange(len(base))
    weights = priors.decay ** np.abs(np.subtract.outer(origins, origins))
    used_up = weights @ (base * ladder.paid_shares())
    if (used_up[base > 0] <= 0).any():
        raise ReservingError("no_payment_pattern", "No origin period with cover has developed far enough.")
    ratio = divide(weights @ ladder.triangle.latest, used_up)
    description = (
        f"The paid triangle's latest amounts over the developed share of {words}, with decay {priors.decay:g}."
    )
    return _unpaid_share_of(ladder, ratio * base, Prior(name, ratio, False, description))


def frequency_severity(data: Experience, priors: Priors = NO_PRIORS) -> Estimate:
    """The ultimate number of claims times their ultimate mean cost, each by its own chain ladder.

    The caller's frequency applies to the claims still to be reported, and the caller's severity to the
    share still to be paid, so that neither gives a reserve to an origin that is fully developed.
    """
    ladder, counts = _paid_ladder(data), _need(data.counts)
    paid, reporting = ladder.triangle, chain_ladder(counts)
    given = priors.by_origin(len(paid))
    claims: Floats
    if "frequency" in given:
        claims = counts.latest + given["frequency"] * _need(data.exposure) * (1 - reporting.paid_shares())
        frequency, notices = _given("frequency", given), _on_pattern(reporting)
    else:
        claims, notices = reporting.ultimate, _on_projection(reporting)
        frequency = Prior("claims", claims, False, "The chain ladder of reported claim counts.")
    if "severity" in given:
        estimate = _unpaid_share_of(ladder, claims * given["severity"], _given("severity", given))
        return replace(estimate, priors=(frequency, *estimate.priors), notices=_once(notices + estimate.notices))
    has_claims = counts.cumulative > 0
    costs = chain_ladder(replace(paid, cumulative=divide(paid.cumulative, counts.cumulative)), has_claims)
    pooled = divide(reporting.ultimate @ costs.ultimate, reporting.ultimate.sum())
    mean_cost = np.where(counts.latest > 0, costs.ultimate, pooled)
    description = "The chain ladder of the amount paid per reported claim; its mean where no claim is reported."
    severity = Prior("severity", mean_cost, False, description)
    return Estimate(paid.paid, claims * mean_cost, (frequency, severity), _once(notices + _on_projection(costs)))


def _need(value: T | Notice) -> T:
    if isinstance(value, Notice):
        raise ReservingError(value.code, value.message)
    return value


def _paid_ladder(data: Experience) -> ChainLadder:
    paid: Triangle = _need(data.paid)
    if not paid.cumulative.any():
        raise ReservingError("no_payments", "The paid triangle is empty, so there is nothing to develop.")
    if not paid.cumulative[:-1].any() or paid.cumulative.shape[1] == 1:
        raise ReservingError(
            "no_development", "No origin period with payments has been seen to develop. Take a shorter step."
        )
    return chain_ladder(paid)


def _base(data: Experience, given: dict[str, Floats]) -> tuple[str, Floats, str]:
    """The best measure of each origin's volume, with the name of a loss per unit of it."""
    for name, base, words in (
        ("loss_ratio", given.get("premium"), "the caller's premium"),
        ("loss_ratio", data.premium, "earned premium"),
        ("loss_per_exposure", data.exposure, "exposure"),
    ):
        if isinstance(base, np.ndarray) and (base > 0).any():
            return name, base, words
    raise ReservingError(
        "exposure_needed",
        "This method needs premium or exposure. Add a policies table, or give `premium` for each origin period.",
    )


def _given(name: str, given: dict[str, Floats]) -> Prior:
    return Prior(name, given[name], True, "Given by the caller.")


def _unpaid_share_of(ladder: ChainLadder, expected: Floats, prior: Prior) -> Estimate:
    ultimate = ladder.triangle.latest + expected * (1 - ladder.paid_shares())
    return Estimate(ladder.triangle.paid, ultimate, (prior,), _on_pattern(ladder))


def _on_pattern(ladder: ChainLadder) -> tuple[Notice, ...]:
    return tuple(notice for notice in ladder.notices if notice.code == "undefined_factor")


def _on_projection(ladder: ChainLadder) -> tuple[Notice, ...]:
    return tuple(notice for notice in ladder.notices if notice.code in ("undefined_factor", "zero_latest"))


def _once(notices: tuple[Notice, ...]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))
