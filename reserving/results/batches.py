"""The form in which simulated claims come."""

from dataclasses import dataclass
from typing import Literal

from reserving.arrays import Days, Floats, Ints
from reserving.portfolio import Table

CLAIMS_AT_ONCE = 50_000


@dataclass(frozen=True)
class Origins(Table):
    """What simulated claims come from: reported claims, or spans of cover."""

    claim: Ints  # index into the stratum's `reported`; -1 for a span
    segment: Ints
    written: Days  # the policy's start
    event: Ints


@dataclass(frozen=True)
class SimulatedClaims:
    """A batch. Its four arrays broadcast to one shape, with an entry for each claim in each draw."""

    stratum: int
    part: Literal["unreported", "open", "reopened"]
    origins: Origins  # one object for a run of batches
    draw: Ints
    origin: Ints  # index into `origins`
    occurrence: Days
    amount: Floats  # all that it still costs


def batches(draws: int, claims: float) -> list[slice]:
    """Runs of draws that hold about CLAIMS_AT_ONCE claims, if each draw has `claims`."""
    step = max(int(CLAIMS_AT_ONCE / max(claims, 1.0)), 1)
    return [slice(start, min(start + step, draws)) for start in range(0, draws, step)]
