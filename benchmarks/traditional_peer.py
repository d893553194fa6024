"""Check the traditional methods against chainladder-python. Exits with 1 if any figure differs by over 1e-6.

    python -m benchmarks.traditional_peer

No triangle here has a cumulative zero: the peer reads one as missing, and we do not. Every case is
run plain, and then with a tail factor, the last periods and a left-out link ratio. Mack's error is compared without a
tail, for which the peer extrapolates a variance. The Munich chain ladder is compared on all link ratios only, since
the peer keeps its ratios of paid to incurred from all origins.
"""

import sys
import warnings
from dataclasses import replace

import chainladder as cl
import numpy as np
import pandas as pd

from reserving.simulation import GROWING, SETTINGS, model_of, simulate
from reserving.traditional import Experience, LadderOptions, LinkRatio, Priors, Triangle, compare, experience
from tests.support.triangles import RECOVERIES, table4

TOLERANCE = 1e-6
LOSS_RATIO = 0.7
DECAY = 0.8
TAIL = 1.07


def to_peer(triangle, column="value"):
    """Periods are relabelled as years, which changes no figure."""
    cells = [
        (f"{1980 + i}-01-01", f"{1980 + i + k}-12-31", value)
        for i, row in enumerate(triangle.rows())
        for k, value in enumerate(row)
    ]
    frame = pd.DataFrame(cells, columns=["origin", "valuation", column])
    return cl.Triangle(frame, origin="origin", development="valuation", columns=column, cumulative=True)


def flat(triangle):
    return np.nan_to_num(np.asarray(triangle.values, dtype=float)).ravel()


def peer_figures(data, options):
    drop = [(str(1980 + link.origin), 12 * link.age // data.paid.months) for link in options.left_out]
    selection = {"sigma_interpolation": "mack", "n_periods": options.last_periods or -1, "drop": drop or None}

    def develop(triangle, tail=options.tail_factor):
        developed = cl.Development(**selection).fit_transform(triangle)
        return developed if tail == 1 else cl.TailConstant(tail).fit_transform(developed)

    def ultimate(developed):
        return flat(cl.Chainladder().fit(developed).ultimate_)

    paid = to_peer(data.paid)
    developed, premium = develop(paid), paid.latest_diagonal.copy()
    premium.values = data.premium.reshape(premium.shape)
    figures = {
        "chain ladder": ultimate(developed),
        "Bornhuetter-Ferguson": flat(
            cl.BornhuetterFerguson(apriori=LOSS_RATIO).fit(developed, sample_weight=premium).ultimate_
        ),
        "Cape Cod": flat(cl.CapeCod().fit(developed, sample_weight=premium).ultimate_),
        "Cape Cod with decay": flat(cl.CapeCod(decay=DECAY).fit(developed, sample_weight=premium).ultimate_),
    }
    if options.tail_factor == 1:
        mack = cl.MackChainladder().fit(develop(to_peer(data.paid)))  # the fits above alter `developed`
        figures["Mack by origin"] = np.nan_to_num(mack.mack_std_err_.values[0, 0, :, -1])
        figures["Mack in total"] = np.ravel(mack.total_mack_std_err_.values)
    if isinstance(data.counts, Triangle):
        counts = to_peer(data.counts)
        figures["frequency-severity"] = ultimate(develop(counts, tail=1)) * ultimate(develop(paid / counts))
    if isinstance(data.incurred, Triangle):
        figures["incurred chain ladder"] = ultimate(develop(to_peer(data.incurred)))
        if options == LadderOptions():
            both = cl.concat([to_peer(data.paid, "paid"), to_peer(data.incurred, "incurred")], axis=1)
            munich = cl.Chainladder().fit(cl.MunichAdjustment(("paid", "incurred")).fit_transform(develop(both)))
            figures |= {f"Munich, {side}": flat(munich.ultimate_[side]) for side in ("paid", "incurred")}
    return figures


def our_figures(data, options):
    result = compare(data, priors=Priors(loss_ratio=LOSS_RATIO), options=options)
    ultimates = {name: estimate.ultimate for name, estimate in result.estimates.items()}
    decayed = compare(data, priors=Priors(decay=DECAY), options=options)
    return {
        "chain ladder": ultimates["chain_ladder"],
        "Mack by origin": result.ladder.standard_error_by_origin,
        "Mack in total": result.ladder.standard_error,
        "Bornhuetter-Ferguson": ultimates["bornhuetter_ferguson"],
        "Cape Cod": ultimates["cape_cod"],
        "Cape Cod with decay": decayed.estimates["cape_cod"].ultimate,
        "frequency-severity": ultimates.get("frequency_severity"),
        "incurred chain ladder": ultimates.get("incurred_chain_ladder"),
        "Munich, paid": ultimates.get("munich_chain_ladder"),
        "Munich, incurred": ultimates.get("munich_chain_ladder_incurred"),
    }


def choices(months):
    left_out = (LinkRatio(2, months), LinkRatio(1, 2 * months))
    yield "plain", LadderOptions()
    yield "last 3", LadderOptions(last_periods=3)
    yield "left out", LadderOptions(left_out=left_out)
    yield "all, and a tail", LadderOptions(TAIL, last_periods=4, left_out=left_out)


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
    paid, incurred = (Triangle.from_rows(cl.load_sample("mcl")[side].values[0, 0]) for side in ("paid", "incurred"))
    yield "the peer's mcl", replace(with_premium(paid), incurred=incurred)
    slow = replace(model_of("case_reserves"), settlement_mean=900.0)
    yield "simulated, case reserves", experience(simulate(slow, 40_000, 4), "year")


def main():
    warnings.simplefilter("ignore")
    failed = False
    print(f"{'triangle':26}{'choices':18}{'figure':24}largest relative difference")
    for case, data in cases():
        for choice, options in choices(data.paid.months):
            ours = our_figures(data, options)
            for name, theirs in peer_figures(data, options).items():
                # The floor only serves figures that are zero, such as the error of a closed origin.
                scale = np.maximum(np.abs(theirs), TOLERANCE * np.abs(theirs).max())
                difference = np.max(np.abs(ours[name] - theirs) / scale)
                agrees = difference <= TOLERANCE
                failed |= not agrees
                print(f"{case:26}{choice:18}{name:24}{difference:.1e}{'' if agrees else '  DIFFERS'}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
