"""Which treaty covers what."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from reserving.arrays import NEVER, Days, Floats, Ints, to_day
from reserving.periods import add_months
from reserving.reinsurance.treaty import Treaty

UNCOVERED = -1

Span = tuple[int, int]
"""A first day and a last."""
ALWAYS: Span = (-NEVER, NEVER)


class Zones:
    """A *zone* is a line, a span of occurrence days and a span of policy starts, which each treaty covers whole or not.

    A *pool* is all that shares one of a treaty's aggregates. `year_starts` are those of the valuation's own years,
    which a treaty without a `start_date` takes.
    """

    def __init__(self, treaties: Sequence[Treaty], lines: Sequence[str], year_starts: Days) -> None:
        self.treaties = treaties
        starts = [_pool_starts(treaty, year_starts) for treaty in treaties]
        is_written = [treaty.basis == "risks_attaching" for treaty in treaties]
        cuts: tuple[set[int], set[int]] = ({-NEVER}, {-NEVER})
        for own, by_policy in zip(starts, is_written, strict=True):
            cuts[by_policy].update(own[own < NEVER].tolist())
        self._firsts = [np.array(sorted(days)) for days in cuts]
        self._shape = (len(lines), *map(len, self._firsts))
        pools = np.full((len(treaties), *self._shape), UNCOVERED, np.int16)
        for treaty, own, by_policy, pool in zip(treaties, starts, is_written, pools, strict=True):
            number = np.searchsorted(own, self._firsts[by_policy], side="right") - 1
            number[number == len(own) - 1] = UNCOVERED
            pool[[treaty.covers(line) for line in lines]] = number if by_policy else number[:, None]
        self.pools: Ints = pools.reshape(len(treaties), int(np.prod(self._shape)))
        """[treaty, zone] the pool, or UNCOVERED"""

    def of(self, line: Ints, occurrence: Days, written: Days) -> Ints:
        """The zone of each loss."""
        zone = line
        for firsts, days in zip(self._firsts, (occurrence, written), strict=True):
            if len(firsts) > 1:
                zone = zone * len(firsts) + np.searchsorted(firsts, days, side="right") - 1
        return zone

    @property
    def rates(self) -> Floats:
        """[treaty, zone] what each quota share would take of a gross amount if there were no layers."""
        shares = np.array([0.0 if treaty.is_layer else treaty.ceded_share for treaty in self.treaties])
        own = shares[:, None] * (self.pools != UNCOVERED)
        own[1:] *= np.cumprod(1 - own, axis=0)[:-1]
        return np.asarray(own)

    def spans(self) -> Iterator[tuple[Span, Span, Floats]]:
        """Each span of occurrence days and of policy starts, with its `rates` [treaty, line]."""
        rates = self.rates.reshape(len(self.treaties), *self._shape)
        every = (enumerate(pairwise([*firsts.tolist(), NEVER + 1])) for firsts in self._firsts)
        for (one, occurred), (other, written) in product(*every):
            yield (occurred[0], occurred[1] - 1), (written[0], written[1] - 1), rates[:, :, one, other]


def _pool_starts(treaty: Treaty, year_starts: Days) -> Days:
    """The first day of each pool, and then the day after the treaty's last."""
    first = -NEVER if treaty.start_date is None else to_day(treaty.start_date)
    stop = NEVER if treaty.end_date is None else to_day(treaty.end_date) + 1
    later = year_starts[: len(year_starts) * (treaty.aggregate_period == "year")]
    if len(later) and treaty.start_date is not None:
        later = add_months(first - 1, 12 * np.arange(1, max(int(later[-1]) - first, 0) // 365 + 3)) + 1
        later = later[later >= year_starts[0]]
    return np.array([first, *later[(later > first) & (later < stop)], stop])
