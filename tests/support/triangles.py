"""Triangles that the tests and the peer benchmark share."""

from pathlib import Path

import numpy as np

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
