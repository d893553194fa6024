"""A movement's figures, and sums of several: quarters to a year, or one year to date less another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reserving.arrays import Bools, Floats
from reserving.errors import Notice
from reserving.ifrs17.lines import VALUATION_LINES


@dataclass(frozen=True)
class Movement:
    """Amounts are [group], under the name of each line. A positive amount raises the liability.

    The lines are `LINES`, or `VALUATION_LINES` if either side is a valuation.
    """

    keys: list[dict[str, str]]
    in_opening: Bools
    in_closing: Bools
    present_value: dict[str, Floats]
    risk_adjustment: dict[str, Floats]
    largest_difference: float  # in any group, between the sum of the lines and the closing measurement
    notices: tuple[Notice, ...]
    # [cohort, group] for past, added and new claims: the payments that bear handling costs, and those costs.
    handled: Floats | None = None
    handling: Floats | None = None


def combined(legs: Sequence[tuple[float, Movement]]) -> Movement:
    """The sum of movements, each with its sign. It opens as the first does, or as it closes if that is subtracted."""
    if len(legs) == 1:
        return legs[0][1]
    (first_sign, first), (_, last) = legs[0], legs[-1]
    every = [key for _, leg in reversed(legs) for key in leg.keys]
    names = tuple(every[0]) if every else ()
    labels = sorted({tuple(key[name] for name in names) for key in every})
    position = {label: index for index, label in enumerate(labels)}

    def spread(leg: Movement, amounts: Floats | Bools | None) -> Floats:
        assert amounts is not None
        wide = np.zeros((*amounts.shape[:-1], len(labels)))
        wide[..., [position[tuple(key[name] for name in names)] for key in leg.keys]] = amounts
        return wide

    def column(name: str) -> dict[str, Floats]:
        lines = {}
        for line in VALUATION_LINES:
            own = [
                sign * spread(leg, getattr(leg, name)[line.name])
                for sign, leg in legs
                if line.name in getattr(leg, name)
            ]
            if own:
                lines[line.name] = np.sum(own, axis=0) + 0.0
        opening = spread(first, getattr(first, name)["opening" if first_sign > 0 else "closing"])
        return lines | {"opening": opening, "closing": spread(last, getattr(last, name)["closing"])}

    return Movement(
        keys=[dict(zip(names, label, strict=True)) for label in labels],
        in_opening=spread(first, first.in_opening if first_sign > 0 else first.in_closing) > 0,
        in_closing=spread(last, last.in_closing) > 0,
        present_value=column("present_value"),
        risk_adjustment=column("risk_adjustment"),
        largest_difference=sum(leg.largest_difference for _, leg in legs),
        notices=tuple(dict.fromkeys(notice for _, leg in legs for notice in leg.notices)),
        handled=np.sum([sign * spread(leg, leg.handled) for sign, leg in legs], axis=0),
        handling=np.sum([sign * spread(leg, leg.handling) for sign, leg in legs], axis=0),
    )
