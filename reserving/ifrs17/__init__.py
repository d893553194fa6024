"""The IFRS 17 liability for incurred claims: its measurement, its disclosures and its movement."""

from reserving.ifrs17.basis import Basis, RiskOptions
from reserving.ifrs17.closings import Closing, movement_between
from reserving.ifrs17.curve import Curve
from reserving.ifrs17.development import Development, development, development_by_line, total_development, year_edges
from reserving.ifrs17.lines import LINES, VALUATION_LINES
from reserving.ifrs17.measurement import Balance, Measurement, measure
from reserving.ifrs17.movement import movement
from reserving.ifrs17.projection import project
from reserving.ifrs17.sums import Movement
from reserving.projection import Projection

__all__ = [
    "LINES",
    "VALUATION_LINES",
    "Balance",
    "Basis",
    "Closing",
    "Curve",
    "Development",
    "Measurement",
    "Movement",
    "Projection",
    "RiskOptions",
    "development",
    "development_by_line",
    "measure",
    "movement",
    "movement_between",
    "project",
    "total_development",
    "year_edges",
]
