"""Treaties applied in order to a set of losses, in many run-offs at once.

A treaty recovers f(paid + unpaid) − f(paid) of what is still to pay, where f is its function of the whole cost. So
payments made use up retentions and aggregates. What an event or an aggregate lets through is shared among its claims
in proportion to what each brings to it.

Of a quota share, only its *correction* is given here: minus its share of what earlier layers recovered. The rest is
`Zones.rates` times the gross amount, and needs no simulation. So only losses that can reach a layer are needed.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reserving.arrays import Bools, Floats, Ints, divide, sum_by
from reserving.portfolio import NO_EVENT, Table
from reserving.reinsurance.treaty import Treaty
from reserving.reinsurance.zones import UNCOVERED, Zones

RECOVERIES, PREMIUMS = 0, 1
"""The two *sides* of a treaty's cash flows: what it recovers, and what its reinstatements cost."""


@dataclass(frozen=True)
class Losses(Table):
    """Amounts to pay. A claim has at most one in each run-off."""

    draw: Ints
    claim: Ints  # position among the payments made; -1 if nothing has been paid
    zone: Ints
    event: Ints  # NO_EVENT, or a number that all lines share
    is_single: Bools  # one claim, and not an amount for many
    amount: Floats


@dataclass(frozen=True)
class Used:
    """What payments made have brought to one layer."""

    claims: Floats  # [claim] what earlier treaties left of them, and then a zero for the position -1
    events: Floats  # [pool and event] the same
    pools: Floats  # [pool] the losses to the layer, before its aggregates


@dataclass(frozen=True)
class Recovery:
    """Of one treaty."""

    losses: Ints  # the positions of those that it touches
    amounts: Floats  # [side, date, loss] up to each date; without reinstatement premiums there is one side
    used: Used | None = None  # of a layer, by these losses alone; meaningful for one run-off and one date


@dataclass(frozen=True)
class Pace:
    """How the losses are paid."""

    paid_by: Floats  # [date, loss] the share that is expected by each date; all of it by the last
    lumpiness: Floats  # [loss] the chance that it is paid in one sum, rather than evenly along `paid_by`


class Programme:
    """A valuation's treaties. `events` is the number of event codes."""

    def __init__(self, zones: Zones, events: int) -> None:
        self.zones, self._events = zones, max(events, 1)

    def on_payments(self, paid: Losses) -> tuple[Floats, list[Used | None]]:
        """[side, treaty, claim] all that is ceded of payments made, and what they have used of each treaty."""
        ceded, used = np.zeros((2, len(self.zones.treaties), len(paid))), []
        ceded[RECOVERIES] = self.zones.rates[:, paid.zone] * paid.amount
        for index, found in enumerate(self.recoveries(paid, 1, [None] * len(self.zones.treaties))):
            ceded[: len(found.amounts), index, found.losses] += found.amounts[:, 0]
            used.append(found.used)
        return ceded, used

    def recoveries(
        self, losses: Losses, draws: int, used: Sequence[Used | None], pace: Pace | None = None
    ) -> Iterator[Recovery]:
        """For each treaty in turn. Without `pace` there is one date, by which all is paid."""
        kept = losses.amount * (np.ones((1, 1)) if pace is None else pace.paid_by)
        layered, subject, treaties = np.zeros_like(kept), kept, self.zones.treaties
        for index, (treaty, pools) in enumerate(zip(treaties, self.zones.pools, strict=True)):
            pool = pools[losses.zone]
            if not treaty.is_layer:
                touched = np.flatnonzero((pool != UNCOVERED) & layered.any(axis=0))
                correction = -treaty.ceded_share * layered[:, touched]
                layered[:, touched] += correction
                kept *= 1 - treaty.ceded_share * (pool != UNCOVERED)
                yield Recovery(touched, correction[None])
                continue
            if not treaty.stacked:
                subject = kept.copy() if any(above.stacked for above in treaties[index + 1 : index + 2]) else kept
            layer = _Layer(treaty, losses, pool, (draws, int(pools.max(initial=0)) + 1, self._events), used[index])
            found, evenly = layer.recover(subject, pace)
            for date in range(len(kept)):
                kept[date, found.losses] -= evenly[date]
                layered[date, found.losses] += found.amounts[RECOVERIES, date]
            yield found


class _Layer:
    """One layer on one set of losses. `shape` counts the run-offs, pools and events."""

    def __init__(
        self, treaty: Treaty, losses: Losses, pool: Ints, shape: tuple[int, int, int], used: Used | None
    ) -> None:
        self.treaty, self.losses, self.pool, self.is_past = treaty, losses, pool, used is None
        self.draws, self.pools, self.events = shape
        self.used = used or Used(np.zeros(len(losses) + 1), np.zeros(self.pools * self.events), np.zeros(self.pools))

    def recover(self, subject: Floats, pace: Pace | None) -> tuple[Recovery, Floats]:
        """Also the recoveries [date, loss] if every loss were paid evenly, which is what later treaties see."""
        treaty, events = self.treaty, self.used.events
        if treaty.per == "event":
            touched, evenly, events = self._by_event(subject)
            expected = evenly
        else:
            touched, evenly = self._by_claim(subject)
            expected = evenly
            if pace is not None:
                # A claim that is paid in one sum passes its retention on the day of that payment.
                expected = evenly + pace.lumpiness[touched] * (pace.paid_by[:, touched] * evenly[-1] - evenly)
        if treaty.has_aggregates:
            amounts, pools = self._aggregated(touched, expected)
            evenly = (amounts if expected is evenly else self._aggregated(touched, evenly)[0])[RECOVERIES]
        else:
            amounts, pools = treaty.ceded_share * expected[None], self.used.pools
            evenly = amounts[RECOVERIES] if expected is evenly else treaty.ceded_share * evenly
        used = Used(np.append(subject[-1], 0.0), events, pools) if self.is_past else None
        return Recovery(touched, amounts, used), evenly

    def _by_claim(self, subject: Floats) -> tuple[Ints, Floats]:
        treaty, paid = self.treaty, self.used.claims[self.losses.claim]
        reaches = np.maximum(paid + subject[-1], paid) > (treaty.retention or 0.0)
        touched = np.flatnonzero(reaches & (self.pool != UNCOVERED) & self.losses.is_single)
        paid = paid[touched]
        return touched, treaty.in_layer(paid + subject.take(touched, axis=1)) - treaty.in_layer(paid)

    def _by_event(self, subject: Floats) -> tuple[Ints, Floats, Floats]:
        touched = np.flatnonzero((self.losses.event != NO_EVENT) & (self.pool != UNCOVERED))
        unit = self.pool[touched].astype(np.intp) * self.events + self.losses.event[touched]
        hit, unit = np.unique(unit, return_inverse=True)
        amounts, paid = subject.take(touched, axis=1), self.used.events[hit]
        cell, sums = self._sums(touched, unit, len(hit), amounts)
        shares = divide(self.treaty.in_layer(paid + sums) - self.treaty.in_layer(paid), sums)
        return touched, amounts * shares.take(cell), sum_by(hit, sums[-1, 0], len(self.used.events))

    def _aggregated(self, touched: Ints, in_layer: Floats) -> tuple[Floats, Floats]:
        treaty, before = self.treaty, self.used.pools
        cell, sums = self._sums(touched, self.pool[touched], self.pools, in_layer)
        sides = [treaty.after_aggregates, treaty.reinstatement_premium][: 1 + (treaty.premium is not None)]
        shares = (treaty.ceded_share * divide(side(before + sums) - side(before), sums) for side in sides)
        return np.array([in_layer * share.take(cell) for share in shares]), sums[-1, 0]

    def _sums(self, touched: Ints, unit: Ints, units: int, amounts: Floats) -> tuple[Ints, Floats]:
        """[date, loss] its flat position in the sums, and the sums [date, draw, unit]."""
        shape = (len(amounts), self.draws, units)
        cell = np.arange(len(amounts))[:, None] * (self.draws * units) + (self.losses.draw[touched] * units + unit)
        return cell, sum_by(cell.ravel(), amounts.ravel(), int(np.prod(shape))).reshape(shape)
