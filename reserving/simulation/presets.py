"""Named models for the demo, tests and benchmarks."""

from dataclasses import replace

from reserving.simulation.classes import Level, Segment
from reserving.simulation.model import Model

_AT_ONCE = Model(delay_shape=0.5, delay_mean=120.0, settlement_mean=150.0, premium=30.0)
_LARGE_LATER = replace(_AT_ONCE, settlement_power=0.6, size_delay_power=0.15)

SETTINGS: dict[str, Model] = {
    "at_once": _AT_ONCE,
    "at_once_large_later": _LARGE_LATER,
    "instalments": replace(_AT_ONCE, instalments=4),
    "instalments_large_later": replace(_LARGE_LATER, instalments=4),
}
"""Four ways to pay the same losses, meant for 20,000 policies."""

GROWING = replace(SETTINGS["instalments_large_later"], growth=0.3)

MIXED_DEDUCTIBLES = replace(_AT_ONCE, deductibles=((0.0, 0.4), (25.0, 0.3), (75.0, 0.3)))

PAPER_POLICIES = 271_674

PAPER_SIZED = Model(
    sales_days=1643,
    cancellation_share=0.07,
    premium=5_800.0,
    segments=(
        Segment("region", (Level("north", 3), Level("south", 2), Level("east", 2), Level("west", 3))),
        Segment("product", (Level("basic", 5), Level("plus", 3), Level("fleet", 2))),
    ),
    deductibles=((0.0, 0.5), (10_000.0, 0.3), (30_000.0, 0.2)),
    frequency=0.0622,
    size_mean=71_500.0,
    size_sigma=1.0,
    delay_shape=0.35,
    delay_mean=55.0,
    settlement_mean=160.0,
    settlement_shape=2.0,
    instalments=3,
    case_reserve_sigma=0.5,
)
"""With `PAPER_POLICIES` policies, about the exposure, claim counts and mean claim of the paper's book."""
