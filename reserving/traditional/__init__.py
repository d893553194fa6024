"""The triangle methods that a fit is compared with."""

from reserving.traditional.comparison import Comparison, compare
from reserving.traditional.inputs import Experience, count_triangle, experience, paid_triangle
from reserving.traditional.ladder import ChainLadder, Forecast, chain_ladder
from reserving.traditional.methods import Estimate, bornhuetter_ferguson, cape_cod, frequency_severity
from reserving.traditional.priors import Prior, Priors
from reserving.traditional.triangle import Triangle

__all__ = [
    "ChainLadder",
    "Comparison",
    "Estimate",
    "Experience",
    "Forecast",
    "Prior",
    "Priors",
    "Triangle",
    "bornhuetter_ferguson",
    "cape_cod",
    "chain_ladder",
    "compare",
    "count_triangle",
    "experience",
    "frequency_severity",
    "paid_triangle",
]
