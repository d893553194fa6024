"""The IFRS 17 liability for incurred claims: its measurement, its disclosures and its movement."""

from reserving.ifrs17.basis import Basis, RiskOptions
from reserving.ifrs17.curve import Curve
from reserving.ifrs17.development import Development, development
from reserving.ifrs17.lines import LINES
from reserving.ifrs17.measurement import Balance, Measurement, measure
from reserving.ifrs17.movement import Movement, movement
from reserving.ifrs17.projection import Projection, project

__all__ = [
    "LINES",
    "Balance",
    "Basis",
    "Curve",
    "Development",
    "Measurement",
    "Movement",
    "Projection",
    "RiskOptions",
    "development",
    "measure",
    "movement",
    "project",
]
