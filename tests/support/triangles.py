"""Triangles that the tests and the peer benchmark share."""

from datetime import date
from pathlib import Path

import numpy as np

from reserving.arrays import to_day
from reserving.traditional import Experience, Triangle

RECOVERIES = Experience(
    paid=Triangle.from_rows(
        [
            [410, 930, 1180, 1120, 1165, 1150],
            [520, 1010, 1390, 1410, 1380],
            [380, 1120, 1075, 1190],
            [610, 1240, 1620],
            [575, 1395],
            [700],
        ]
    ),
    counts=Triangle.from_rows(
        [[30, 41, 44, 45, 45, 45], [35, 44, 49, 49, 50], [28, 42, 43, 45], [40, 55, 58], [39, 56], [46]]
    ),
    premium=np.array([1700.0, 1850, 1900, 2200, 2350, 2600]),
    exposure=np.array([200.0, 210, 215, 240, 250, 270]),
)
"""A made-up book with negative increments."""


def table4():
    origin, _, paid = np.loadtxt(Path(__file__).parents[1] / "data/table4.csv", delimiter=",", skiprows=2).T
    return Triangle.from_rows([paid[origin == month] for month in np.unique(origin)], "half_year")


MUNICH = Experience(
    paid=Triangle.from_rows(
        [
            [576, 1804, 1970, 2024, 2074, 2102, 2131],
            [866, 1948, 2162, 2232, 2284, 2348],
            [1412, 3758, 4252, 4416, 4494],
            [2286, 5292, 5724, 5850],
            [1868, 3778, 4648],
            [1442, 4010],
            [2044],
        ],
        valuation_day=to_day(date(2024, 12, 31)),
    ),
    incurred=Triangle.from_rows(
        [
            [978, 2104, 2134, 2144, 2174, 2182, 2174],
            [1844, 2552, 2466, 2480, 2508, 2454],
            [2904, 4354, 4698, 4600, 4644],
            [3502, 5958, 6070, 6142],
            [2812, 4882, 4852],
            [2642, 4406],
            [5022],
        ],
        valuation_day=to_day(date(2024, 12, 31)),
    ),
    premium=np.linspace(5850, 9360, 7),
)
"""The example of Quarg and Mack (2004), from chainladder-python's sample `mcl`. The dates and premium are made up."""
