"""Simulated portfolios whose true run-off is known."""

from reserving.simulation.draw import simulate
from reserving.simulation.expectation import expected_ibnr
from reserving.simulation.frames import to_frames
from reserving.simulation.model import ClaimTable, Level, Model, Segment, SettlementTable
from reserving.simulation.presets import GROWING, MIXED_DEDUCTIBLES, PAPER_POLICIES, PAPER_SIZED, SETTINGS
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
    "Runoff",
    "Segment",
    "SettlementTable",
    "expected_ibnr",
    "simulate",
    "to_frames",
    "true_runoff",
]
