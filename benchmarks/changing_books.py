"""The accuracy of `qed_runoff` on each kind of changing book. It is run by `benchmarks.accuracy --kinds`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reserving import FitOptions, ReservingError, Selection, fit, quantiles, reserves
from reserving.portfolio import Portfolio
from reserving.simulation import KINDS, MAIN_KINDS, MIXTURES, model_of, simulate, true_runoff, with_exposure
from reserving.simulation.extracts import ExposureSource
from reserving.traditional import chain_ladder, paid_triangle

GROUPS = {
    "main": MAIN_KINDS,
    "further": tuple(kind for kind in KINDS if kind not in MAIN_KINDS),
    "mixtures": tuple(MIXTURES),
}
HEADER = [
    "Kind",
    "Exposure",
    "Books",
    "Bias",
    "RMSE",
    "Chain ladder's RMSE",
    "90% interval held",
    "Bias of IBNR",
    "By segment",
]


@dataclass(frozen=True)
class Trial:
    """One fit of one book. IBNR is a pair of the estimate and the truth."""

    truth: float
    reserve: float
    chain_ladder: float
    held: float  # NaN without draws
    ibnr: tuple[float, float]
    ibnr_by_level: dict[str, tuple[float, float]]


def kinds_named(names: Sequence[str]) -> list[str]:
    """Groups are spelt out. Raises `ReservingError` for an unknown kind."""
    kinds = [kind for name in names for kind in GROUPS.get(name, (name,))]
    for kind in kinds:
        model_of(*kind.split("+"))
    return kinds


def trials(kind: str, policies: int, sources: Sequence[ExposureSource], draws: int, seed: int) -> list[Trial | str]:
    """One book, fitted with each source of exposure. A fit that is refused gives its error code."""
    model = model_of(*kind.split("+"))
    book = simulate(model, policies, seed)
    options = FitOptions("qed_runoff", limitation_days=model.limitation_days, draws=draws, seed=seed)
    found: list[Trial | str] = []
    for source in sources:
        try:
            found.append(_trial(with_exposure(book, source), options))
        except ReservingError as error:
            found.append(error.code)
    return found


def _trial(book: Portfolio, options: FitOptions) -> Trial:
    known, truth = book.as_of(), true_runoff(book)
    fitted = fit(known, options, reserves_only=True)
    total, held = reserves(fitted).total(), np.nan
    if options.draws:
        low, high = quantiles(fitted, "reserve", [0.05, 0.95], "predictive").value
        held = float(low <= truth.reserve <= high)
    by_level = {}
    for column, name in enumerate(book.segments.names):
        values = np.array([label[column] for label in book.segments.labels])
        for value in np.unique(values).tolist():
            estimate = reserves(fitted, Selection(where=((name, value),))).total().ibnr.mean
            by_level[value] = float(estimate), float(truth.ibnr_by_segment[values == value].sum())
    return Trial(
        truth=truth.reserve,
        reserve=float(total.reserve.mean),
        chain_ladder=chain_ladder(paid_triangle(known, "quarter")).reserve,
        held=held,
        ibnr=(float(total.ibnr.mean), truth.ibnr),
        ibnr_by_level=by_level,
    )


def figures(books: Sequence[Trial]) -> np.ndarray:
    """Bias, RMSE, chain ladder's RMSE, coverage and the bias of IBNR."""
    truth, reserve, ladder, held = np.array([(b.truth, b.reserve, b.chain_ladder, b.held) for b in books]).T
    rmse = [np.sqrt(np.mean((estimate - truth) ** 2)) / truth.mean() for estimate in (reserve, ladder)]
    return np.array([reserve.mean() / truth.mean() - 1, *rmse, held.mean(), _bias([b.ibnr for b in books])])


def cells(values: np.ndarray) -> list[str]:
    """The result of `figures` as text."""
    forms = "+.1%", ".1%", ".1%", ".0%", "+.1%"
    return ["" if np.isnan(value) else format(value, form) for value, form in zip(values, forms, strict=True)]


def by_segment(books: Sequence[Trial]) -> str:
    """The bias of IBNR for each value of each segment."""
    levels = dict.fromkeys(level for book in books for level in book.ibnr_by_level)
    biases = {level: _bias([book.ibnr_by_level.get(level, (0.0, 0.0)) for book in books]) for level in levels}
    return ", ".join(f"{level} {bias:+.0%}" for level, bias in biases.items())


def _bias(pairs: Sequence[tuple[float, float]]) -> float:
    estimate, truth = np.sum(pairs, axis=0)
    return float(estimate / truth - 1) if truth else np.nan
