"""Check the traditional methods against chainladder-python. Exits with 1 if any figure differs by over 1e-6.

    python -m benchmarks.traditional_peer

No triangle here has a cumulative zero: the peer reads one as missing, and we do not.
"""

import sys
import warnings

import chainladder as cl
import numpy as np
import pandas as pd

from reserving.simulation import GROWING, SETTINGS, simulate
from reserving.traditional import Experience, Priors, Triangle, compare, experience
from tests.support.triangles import RECOVERIES, table4

TOLERANCE = 1e-6
LOSS_RATIO = 0.7
DECAY = 0.8


def to_peer(triangle):
    """Periods are relabelled as years, which changes no figure."""
    cells = [
        (f"{1980 + i}-01-01", f"{1980 + i + k}-12-31", value)
        for i, row in enumerate(triangle.rows())
        for k, value in enumerate(row)
    ]
    frame = pd.DataFrame(cells, columns=["origin", "valuation", "value"])
    return cl.Triangle(frame, origin="origin", development="valuation", columns="value", cumulative=True)


def flat(triangle):
    return np.nan_to_num(np.asarray(triangle.values, dtype=float)).ravel()


def peer_figures(data):
    paid = to_peer(data.paid)
    developed = cl.Development(sigma_interpolation="mack").fit_transform(paid)
    mack = cl.MackChainladder().fit(developed)
    premium = paid.latest_diagonal.copy()
    premium.values = data.premium.reshape(premium.shape)
    figures = {
        "chain ladder": flat(mack.ultimate_),
        "Mack by origin": np.nan_to_num(mack.mack_std_err_.values[0, 0, :, -1]),
        "Mack in total": np.ravel(mack.total_mack_std_err_.values),
        "Bornhuetter-Ferguson": flat(
            cl.BornhuetterFerguson(apriori=LOSS_RATIO).fit(developed, sample_weight=premium).ultimate_
        ),
        "Cape Cod": flat(cl.CapeCod().fit(developed, sample_weight=premium).ultimate_),
        "Cape Cod with decay": flat(cl.CapeCod(decay=DECAY).fit(developed, sample_weight=premium).ultimate_),
    }
    if isinstance(data.counts, Triangle):
        counts = to_peer(data.counts)
        claims, severity = (flat(cl.Chainladder().fit(part).ultimate_) for part in (counts, paid / counts))
        figures["frequency-severity"] = claims * severity
    return figures


def our_figures(data):
    result = compare(data, priors=Priors(loss_ratio=LOSS_RATIO))
    ultimates = {name: estimate.ultimate for name, estimate in result.estimates.items()}
    return {
        "chain ladder": ultimates["chain_ladder"],
        "Mack by origin": result.ladder.standard_error_by_origin,
        "Mack in total": result.ladder.standard_error,
        "Bornhuetter-Ferguson": ultimates["bornhuetter_ferguson"],
        "Cape Cod": ultimates["cape_cod"],
        "Cape Cod with decay": compare(data, priors=Priors(decay=DECAY)).estimates["cape_cod"].ultimate,
        "frequency-severity": ultimates.get("frequency_severity"),
    }


def with_premium(triangle):
    """A made-up rising premium, for triangles that are published without one."""
    return Experience(triangle, premium=triangle.latest.max() * np.linspace(1.0, 1.6, len(triangle)))


def cases():
    yield "the paper's Table 4", with_premium(table4())
    yield "negative increments", RECOVERIES
    for name in "raa", "genins", "ukmotor", "abc":
        yield f"the peer's {name}", with_premium(Triangle.from_rows(cl.load_sample(name).values[0, 0]))
    yield "simulated, by year", experience(simulate(SETTINGS["at_once"], 20_000, 1), "year")
    yield "simulated, by quarter", experience(simulate(SETTINGS["instalments"], 200_000, 2), "quarter")
    yield "simulated, growing", experience(simulate(GROWING, 100_000, 3), "half_year")


def main():
    warnings.simplefilter("ignore")
    failed = False
    print(f"{'triangle':24}{'figure':24}largest relative difference")
    for case, data in cases():
        ours = our_figures(data)
        for name, theirs in peer_figures(data).items():
            # The floor only serves figures that are zero, such as the error of a closed origin.
            scale = np.maximum(np.abs(theirs), TOLERANCE * np.abs(theirs).max())
            difference = np.max(np.abs(ours[name] - theirs) / scale)
            agrees = difference <= TOLERANCE
            failed |= not agrees
            print(f"{case:24}{name:24}{difference:.1e}{'' if agrees else '  DIFFERS'}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
