"""Bias, error and interval coverage of each method on simulated books, as Markdown tables.

    python -m benchmarks.accuracy [--books N] [--draws N] [--hard]

Errors are against each book's own run-off, as a share of the mean run-off. `--hard` takes books that strain the
run-off method instead: heavy tails, and a history that is shorter than the settlement.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np

from reserving import FitOptions, RunoffOptions, fit, quantiles, reserves
from reserving.simulation import GROWING, MIXED_DEDUCTIBLES, SETTINGS, Model, expected_ibnr, simulate, true_runoff
from reserving.traditional import chain_ladder, paid_triangle

POLICIES = 20_000
MODELS = {**SETTINGS, "growing": GROWING, "mixed_deductibles": MIXED_DEDUCTIBLES}
_LATER = SETTINGS["at_once_large_later"]
HARD = {
    "heavy_tail": replace(SETTINGS["at_once"], size_sigma=1.7),
    "heavy_tail_large_later": replace(_LATER, size_sigma=1.7, settlement_power=0.3),
    "short_history": replace(
        _LATER, sales_days=1100, settlement_mean=400.0, settlement_shape=2.0, settlement_power=0.4
    ),
}


def one_book(model: Model, draws: int, seed: int) -> dict[str, float]:
    book = simulate(model, POLICIES, seed)
    known, truth = book.as_of(), true_runoff(book)
    runoff = FitOptions("qed_runoff", limitation_days=model.limitation_days, draws=0)
    variants = {
        "qed": (known, replace(runoff, method="qed")),
        "qed_settlement": (known, replace(runoff, method="qed_settlement")),
        "qed_runoff": (known, replace(runoff, draws=draws, seed=seed)),
        "no conditions": (known, replace(runoff, runoff=RunoffOptions(conditions=()))),
        "no payments": (replace(known, payments=None), runoff),
        "no policies": (replace(known, policies=None), runoff),
    }
    fits = {name: fit(*arguments, reserves_only=True) for name, arguments in variants.items()}
    found = {name: float(reserves(result).reserve.mean[0]) for name, result in fits.items()}
    found["chain ladder"] = chain_ladder(paid_triangle(known, "quarter")).until(None).mean
    for law in ("normal", "predictive"):
        low, high, extreme = quantiles(fits["qed_runoff"], "reserve", [0.05, 0.95, 0.995], law).value
        found |= {f"{law} held": low <= truth.reserve <= high, f"{law} passed": truth.reserve > extreme}
    ibnr = float(reserves(fits["qed"]).ibnr.mean[0])
    return found | {"truth": truth.reserve, "ibnr": ibnr, "expected ibnr": expected_ibnr(model, book)}


def table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def report(results: dict[str, dict[str, np.ndarray]]) -> None:
    def rmse(found: dict[str, np.ndarray], name: str) -> float:
        return np.sqrt(np.mean((found[name] - found["truth"]) ** 2)) / found["truth"].mean()

    def cell(found: dict[str, np.ndarray], name: str) -> str:
        return f"{found[name].mean() / found['truth'].mean() - 1:+.1%} / {rmse(found, name):.1%}"

    def intervals(found: dict[str, np.ndarray]) -> list[str]:
        return [f"{found[key].mean():.1%}" for key in ("predictive held", "predictive passed", "normal held")]

    names = ["qed", "qed_settlement", "qed_runoff", "chain ladder"]
    table(
        ["Bias / RMSE", *names, "RMSE, run-off over chain ladder"],
        [
            [
                setting,
                *(cell(found, name) for name in names),
                f"{rmse(found, 'qed_runoff') / rmse(found, 'chain ladder'):.2f}",
            ]
            for setting, found in results.items()
        ],
    )
    names = ["no conditions", "no payments", "no policies"]
    table(
        ["Bias / RMSE of qed_runoff", *names],
        [[key, *(cell(found, name) for name in names)] for key, found in results.items()],
    )
    pooled = {key: np.concatenate([found[key] for found in results.values()]) for key in next(iter(results.values()))}
    table(
        ["qed_runoff", "Predictive 90% interval held", "Its 99.5% point passed", "Normal 90% interval held"],
        [[setting, *intervals(found)] for setting, found in (results | {"all": pooled}).items()],
    )
    if mixed := results.get("mixed_deductibles"):
        ratio = mixed["ibnr"] / mixed["expected ibnr"]
        print(
            f"Mixed deductibles: qed's IBNR over the true mean is {ratio.mean():.4f} ± "
            f"{ratio.std() / len(ratio) ** 0.5:.4f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--books", type=int, default=500, help="for each setting")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--hard", action="store_true")
    arguments = parser.parse_args()
    results = {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for index, (setting, model) in enumerate((HARD if arguments.hard else MODELS).items()):
            seeds = range(10**6 * (index + 1), 10**6 * (index + 1) + arguments.books)
            books = list(pool.map(partial(one_book, model, arguments.draws), seeds, chunksize=10))
            results[setting] = {key: np.array([book[key] for book in books]) for key in books[0]}
    report(results)


if __name__ == "__main__":
    main()
