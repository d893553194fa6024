"""Simulated portfolios whose true run-off is known."""

from reserving.simulation.draw import simulate
from reserving.simulation.expectation import expected_ibnr
from reserving.simulation.frames import to_frames
from reserving.simulation.model import Level, Model, Segment
from reserving.simulation.presets import GROWING, MIXED_DEDUCTIBLES, PAPER_POLICIES, PAPER_SIZED, SETTINGS
from reserving.simulation.tables import ClaimTable, PolicyTable, SettlementTable
from reserving.simulation.truth import Runoff, true_runoff

__all__ = [
    "GROWING",
    "MIXED_DEDUCTIBLES",
    "PAPER_POLICIES",
    "PAPER_SIZED",
    "SETTINGS",
    "ClaimTable",
    "Level",
    "Model",
    "PolicyTable",
    "Runoff",
    "Segment",
    "SettlementTable",
    "expected_ibnr",
    "simulate",
    "to_frames",
    "true_runoff",
]
