"""Bias, error and interval coverage of each method on simulated books, as Markdown tables.

    python -m benchmarks.accuracy [--books N] [--draws N] [--first-seed N] [--processes N] [--hard]
    python -m benchmarks.accuracy --kinds [KIND ...] [--exposure policies table none] [--policies N] [the same]

Errors are against each book's own run-off, as a share of the mean run-off. `--hard` takes books that strain the
run-off method instead: heavy tails, and a history that is shorter than the settlement.

`--kinds` takes books that change. A KIND is one of the simulator's kinds or mixtures, several joined by `+`, or a
group: `main`, `further` or `mixtures`. Without any, they are `main mixtures`.
"""

import argparse
from collections import Counter
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context

import numpy as np

from benchmarks import changing_books
from reserving import FitOptions, ReservingError, RunoffOptions, fit, quantiles, reserves
from reserving.simulation import (
    GROWING,
    KIND_POLICIES,
    MIXED_DEDUCTIBLES,
    SETTINGS,
    Model,
    expected_ibnr,
    simulate,
    true_runoff,
)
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


def one_book(model: Model, policies: int, draws: int, seed: int) -> dict[str, float]:
    book = simulate(model, policies, seed)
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


def line(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def table(header: list[str], rows: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *rows):
        line(cells)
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


def seeds_of(position: int, arguments: argparse.Namespace, books: int) -> range:
    """Each setting has a million seeds of its own, so that their errors are independent."""
    first = 10**6 * (position + 1) + arguments.first_seed
    return range(first, first + (arguments.books or books))


def steady_settings(pool: Executor, arguments: argparse.Namespace) -> None:
    results = {}
    for position, (setting, model) in enumerate((HARD if arguments.hard else MODELS).items()):
        run = partial(one_book, model, arguments.policies or POLICIES, arguments.draws)
        books = list(pool.map(run, seeds_of(position, arguments, 500), chunksize=10))
        results[setting] = {key: np.array([book[key] for book in books]) for key in books[0]}
    report(results)


def changing_kinds(pool: Executor, arguments: argparse.Namespace) -> None:
    """A row for each kind as soon as it is done. A named kind has the same books whatever is run beside it."""
    sources, named = arguments.exposure or ["policies"], changing_books.kinds_named(list(changing_books.GROUPS))
    line(changing_books.HEADER)
    line(["---"] * len(changing_books.HEADER))
    figures: dict[str, list[np.ndarray]] = {}
    for kind in arguments.kinds:
        run = partial(changing_books.trials, kind, arguments.policies or KIND_POLICIES, sources, arguments.draws)
        seeds = seeds_of(named.index(kind) if kind in named else len(named), arguments, 100)
        for source, found in zip(sources, zip(*pool.map(run, seeds), strict=True), strict=True):
            books = [book for book in found if not isinstance(book, str)]
            refusals = Counter(book for book in found if isinstance(book, str))
            count = ", ".join([str(len(books)), *(f"{times} refused ({code})" for code, times in refusals.items())])
            cells = []
            if books:
                figures.setdefault(source, []).append(changing_books.figures(books))
                cells = [*changing_books.cells(figures[source][-1]), changing_books.by_segment(books)]
            line([kind, source, count, *cells])
    for source, rows in figures.items():
        line([f"Mean of {len(rows)} kinds", source, "", *changing_books.cells(np.mean(rows, axis=0)), ""])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--books", type=int, help="for each setting; 500, or 100 with --kinds")
    parser.add_argument("--policies", type=int, help=f"in a book; {POLICIES}, or {KIND_POLICIES} with --kinds")
    parser.add_argument("--draws", type=int, default=1000, help="with --kinds, 0 leaves out the coverage")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, help="by default one for each core")
    parser.add_argument("--exposure", nargs="+", choices=["policies", "table", "none"], help="what the fit is given")
    books = parser.add_mutually_exclusive_group()
    books.add_argument("--hard", action="store_true")
    books.add_argument("--kinds", nargs="*", metavar="KIND")
    arguments = parser.parse_args()
    if arguments.kinds is not None:
        try:
            arguments.kinds = changing_books.kinds_named(arguments.kinds or ["main", "mixtures"])
        except ReservingError as error:
            parser.error(error.message)
    elif arguments.exposure:
        parser.error("--exposure needs --kinds")
    with ProcessPoolExecutor(arguments.processes, mp_context=get_context("spawn")) as pool:
        (steady_settings if arguments.kinds is None else changing_kinds)(pool, arguments)


if __name__ == "__main__":
    main()
