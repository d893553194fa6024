"""Empirical laws, as weighted rows that are drawn with replacement."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from reserving.arrays import Floats, Ints
from reserving.simulation.checks import MAX_DAYS, check_weights, require


class _Weighted:
    weight: Floats

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.weight):,} rows>"

    @cached_property
    def _upto(self) -> Floats:
        upto = np.cumsum(self.weight)
        return np.asarray(upto / upto[-1])

    def draw(self, rng: np.random.Generator, count: int) -> Ints:
        """Rows, in proportion to their weights."""
        return np.searchsorted(self._upto, rng.random(count), side="right")


@dataclass(frozen=True, eq=False, repr=False)
class ClaimTable(_Weighted):
    """An empirical joint law of loss and reporting delay. A size of zero is a nil claim."""

    size: Floats
    delay: Ints
    weight: Floats

    def __post_init__(self) -> None:
        _check_table(self, "claim_table", "delay")


@dataclass(frozen=True, eq=False, repr=False)
class SettlementTable(_Weighted):
    """An empirical law of the days from report to settlement."""

    days: Ints
    weight: Floats

    def __post_init__(self) -> None:
        _check_table(self, "settlement_table", "days")


@dataclass(frozen=True, eq=False, repr=False)
class PolicyTable(_Weighted):
    """An empirical law of policies."""

    age: Ints  # days from the start of cover to the model's last day
    days: Ints  # of cover
    deductible: Floats
    limit: Floats  # inf for none
    weight: Floats

    def __post_init__(self) -> None:
        _check_table(self, "policy_table", "age", "days")
        require((self.days > 0).all(), "policy_table.days", "be one or more")

    @cached_property
    def terms(self) -> tuple[Floats, Floats]:
        """The distinct pairs of deductible and limit, in rising order."""
        deductibles, limits = np.unique(self.deductible), np.unique(self.limit)
        pair = np.searchsorted(deductibles, self.deductible) * len(limits) + np.searchsorted(limits, self.limit)
        deductible, limit = np.divmod(np.unique(pair), len(limits))
        return deductibles[deductible], limits[limit]


def _check_table(table: ClaimTable | SettlementTable | PolicyTable, field: str, *days: str) -> None:
    columns = {f.name: np.array(getattr(table, f.name), dtype=np.float64) for f in fields(table)}
    require(len({c.shape for c in columns.values()}) == 1, field, "have columns of equal length")
    check_weights(field, columns["weight"])
    for name, column in columns.items():
        where, allowed = f"{field}.{name}", (np.isfinite(column) | (name == "limit")) & (column >= 0)
        require(column.ndim == 1 and allowed.all(), where, "list numbers >= 0")
        if name in days:
            require(((column % 1 == 0) & (column <= MAX_DAYS)).all(), where, f"be whole days to {MAX_DAYS}")
        object.__setattr__(table, name, column.astype(np.int64) if name in days else column)
