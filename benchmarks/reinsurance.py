"""Ceded reserves against the truth of simulated books, and what ten treaties cost in time.

    python -m benchmarks.reinsurance accuracy [--portfolios 200] [--policies 5000] [--draws 200] [SETTING ...]
    python -m benchmarks.reinsurance speed [--policies 200000] [--draws 1000] [SETTING ...]

The working layer runs from the 80th to the 99th percentile of a claim's cost. The high one is all above the 99.8th.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from reserving import FitOptions, Selection, fit
from reserving.arrays import sum_by, to_date
from reserving.simulation import SETTINGS, simulate
from reserving.valuation import Line, Recipe, Source, Treaty, apply, ceded, simulate_runoffs

PERCENTILES = (80, 99, 99.8)
INTERVAL = (0.05, 0.95)


def costs(book, day):
    """[claim that had occurred by `day`] what was paid by then, and in the end."""
    payments, known = book.payments, book.claims.occurrence <= day
    early = payments.amount * (payments.day <= day)
    return (sum_by(payments.claim, amounts, len(known))[known] for amounts in (early, payments.amount))


def percentiles(model, levels):
    return np.percentile(list(costs(simulate(model, 200_000, 12345), model.valuation_day))[1], levels).tolist()


def value(model, policies, draws, seed):
    """A book, and a function that values its fit under some treaties."""
    book = simulate(model, policies, np.random.SeedSequence(seed))
    options = FitOptions("qed_runoff", to_date(model.valuation_day), model.limitation_days, draws=draws, seed=seed[-1])
    sources = {"all": Source(book, fit(book, options))}
    return book, lambda treaties: apply(Recipe((Line("all", options),), treaties=treaties), sources)


def one_book(model, layers, policies, draws, seed):
    """[layer, figure] the ceded reserve, its truth, and whether the 90% intervals held, net and gross."""
    book, under = value(model, policies, draws, seed)
    valuation, (paid, final) = under(layers), costs(book, model.valuation_day)
    means, runoffs = (
        ask(valuation, "ceded", Selection(("treaty",))) for ask in (ceded.reserves, ceded.simulate_runoffs)
    )
    gross, later, rows = simulate_runoffs(valuation).reserve[:, 0], (final - paid).sum(), []
    for layer, mean, taken in zip(layers, means.reserve, runoffs.reserve.T, strict=True):
        top = layer.retention + (layer.limit or np.inf)
        true = (np.clip(final, layer.retention, top) - np.clip(paid, layer.retention, top)).sum()
        (low, high), (least, most) = np.quantile(gross - taken, INTERVAL), np.quantile(gross, INTERVAL)
        rows.append((mean, true, low <= later - true <= high, least <= later <= most))
    return rows


def accuracy(name, given):
    model = SETTINGS[name]
    low, top, high = percentiles(model, PERCENTILES)
    layers = (
        Treaty("working", "excess_of_loss", retention=low, limit=top - low),
        Treaty("high", "excess_of_loss", retention=high, stacked=True),
    )
    seeds = ((given.seed, index) for index in range(given.portfolios))
    runs = np.array([one_book(model, layers, given.policies or 5000, given.draws or 200, seed) for seed in seeds])
    for layer, (mean, true, net, gross) in zip(layers, runs.transpose(1, 2, 0), strict=True):
        error = (mean - true * mean.sum() / true.sum()).std(ddof=1) / np.sqrt(len(mean)) / true.mean()
        bias = f"{mean.sum() / true.sum() - 1:+.1%} ± {error:.1%}"
        print(f"| `{name}` | {layer.name} | {bias} | {net.mean():.1%} | {gross.mean():.1%} |", flush=True)


def ten_treaties(model, lowest):
    """A tower of four layers from the percentile `lowest`, and a quota share, before and after the last year began."""
    edges, cut = percentiles(model, [lowest, 99, 99.5, 99.8, 99.95]), model.valuation_day - 365
    treaties = []
    for period in {"end_date": to_date(cut)}, {"start_date": to_date(cut + 1)}:
        for place in range(4):
            terms = {
                "retention": edges[place],
                "limit": 0.999 * (edges[place + 1] - edges[place]),
                "stacked": place > 0,
            }
            terms |= (
                {"reinstatements": (1.0,) * 50, "premium": 1000.0, "aggregate_period": "year"} if place == 3 else {}
            )
            treaties.append(Treaty("", "excess_of_loss", **terms, **period))
        treaties.append(Treaty("", "quota_share", share=0.3, recovery_lag_days=90, **period))
    return tuple(replace(treaty, name=str(number)) for number, treaty in enumerate(treaties))


def speed(name, given):
    model = SETTINGS[name]
    _, under = value(model, given.policies or 200_000, given.draws or 1000, (given.seed, 0))
    for lowest in 80, 95:
        treaties, gross, both = ten_treaties(model, lowest), [], []
        for _ in range(2):
            start = time.process_time()
            simulate_runoffs(under(()))
            gross.append((middle := time.process_time()) - start)
            cession = under(treaties).cession
            both.append(time.process_time() - middle)
        times = f"{min(gross):.2f} s | {min(both):.2f} s | {min(both) / min(gross):.1f}"
        print(f"| `{name}` | {lowest}th | {cession.draws:,} | {times} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("accuracy", "speed"))
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=f"of {', '.join(SETTINGS)}")
    for name, default in (("portfolios", 200), ("policies", None), ("draws", None), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_intermixed_args()
    if unknown := set(given.settings) - set(SETTINGS):
        parser.error(f"There is no setting {min(unknown)}.")
    if given.what == "accuracy":
        print("| Setting | Layer | Ceded reserve against the truth | Net interval held | Gross interval held |")
    else:
        print("| Setting | Lowest retention | Run-offs | Gross draws | With ten treaties | Ratio |")
    for name in given.settings or ("instalments_large_later",):
        (accuracy if given.what == "accuracy" else speed)(name, given)


if __name__ == "__main__":
    main()
