"""Blends of triangle methods against chainladder-python's `VotingChainladder`. It needs `make peers`.

python -m benchmarks.valuation_peer
"""

import chainladder as cl
import numpy as np
import pandas as pd

from reserving import FitOptions
from reserving.arrays import to_date
from reserving.simulation import simulate
from reserving.traditional import experience
from reserving.valuation import Line, Method, Recipe, Source, apply, ultimates
from tests.support.triangles import RECOVERIES
from tests.support.valuations import MODEL

LOSS_RATIO, DECAY = 0.65, 0.8
BOOKS = 10


def peer_ultimates(triangle, premium, weights, last_year):
    """`weights` is [year, method], for chain ladder, Bornhuetter-Ferguson and Cape Cod."""
    first = last_year + 1 - len(triangle)
    cells = [(first + i, first + i + k, paid) for i, row in enumerate(triangle.rows()) for k, paid in enumerate(row)]
    frame = pd.DataFrame(cells, columns=["origin", "development", "paid"])
    paid = cl.Triangle(frame, origin="origin", development="development", columns="paid", cumulative=True)
    exposure = paid.latest_diagonal.copy()
    exposure.values = np.asarray(premium, float).reshape(1, 1, -1, 1)
    methods = [
        ("cl", cl.Chainladder()),
        ("bf", cl.BornhuetterFerguson(apriori=LOSS_RATIO)),
        ("cc", cl.CapeCod(decay=DECAY)),
    ]
    return (
        cl.VotingChainladder(methods, weights=weights)
        .fit_predict(paid, sample_weight=exposure)
        .ultimate_.values.ravel()
    )


def main():
    weights = np.array([[1, 0, 0], [1, 0, 0], [0.5, 0.5, 0], [0.2, 0.3, 0.5], [0, 0.5, 0.5], [0, 0, 1]])
    print("The tests' triangle:", peer_ultimates(RECOVERIES.paid, RECOVERIES.premium, weights, 2024).tolist())
    largest = 0.0
    for seed in range(BOOKS):
        book = simulate(MODEL, 20_000, seed)
        data, last_year = experience(book, "year"), to_date(book.valuation_day).year
        years = range(last_year + 1 - len(data.paid), last_year + 1)
        weights = np.random.default_rng(seed).dirichlet(np.ones(3), len(years))
        by_year = [dict(zip(years, column, strict=True)) for column in weights.T.tolist()]
        methods = (
            Method("chain_ladder", weight_by_year=by_year[0]),
            Method("bornhuetter_ferguson", weight_by_year=by_year[1], loss_ratio=LOSS_RATIO),
            Method("cape_cod", weight_by_year=by_year[2], decay=DECAY),
        )
        recipe = Recipe((Line("all", FitOptions("qed_runoff", draws=0), methods=methods),))
        (ours,) = ultimates(apply(recipe, {"all": Source(book)}))
        largest = max(
            largest, np.abs(ours.ultimate / peer_ultimates(data.paid, data.premium, weights, last_year) - 1).max()
        )
    print(f"Largest relative difference in a year's ultimate, over {BOOKS} books: {largest:.1e}")


if __name__ == "__main__":
    main()
