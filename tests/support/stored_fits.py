"""Fits encoded by earlier releases, with the figures that the library must keep reading from them.

    python -m tests.support.stored_fits tests/data/stored/VERSION-fits.zip

Add a file at each release, and never write a released one again.
"""

import json
import sys
from dataclasses import replace
from zipfile import ZIP_LZMA, ZipFile

import numpy as np

from reserving import (
    FitOptions,
    Inflation,
    RunoffOptions,
    Selection,
    claim_reserves,
    fit,
    quantiles,
    reserves,
    schedule,
    simulate_runoffs,
)
from reserving.simulation import simulate
from service.fits.codec import encode
from tests.support.books import without_payments, without_policies
from tests.support.one_of_each import MODEL

BY_YEAR = Selection(by=("occurrence_year",))


def figures(fitted):
    """Reserves, schedules, quantiles and single draws, as flat lists by name."""
    total, draws = reserves(fitted, Selection(by=("region",))), simulate_runoffs(fitted, BY_YEAR)
    claims = claim_reserves(fitted)
    found = {"draws of ibnr": draws.ibnr, "draws of outstanding": draws.outstanding, "claims": claims.outstanding.mean}
    for part in ("ibnr", "outstanding"):
        moments = getattr(total, part)
        found[part] = [moments.mean, moments.sd, moments.claims]
        for law in ("exact", "predictive"):
            found[f"{law} quantiles of {part}"] = quantiles(fitted, part, [0.05, 0.5, 0.75, 0.995], law).value
    for basis in ("report", "payment"):
        flows = schedule(fitted, basis, step="quarter").reserve
        found[f"{basis} schedule"] = [flows.mean[:, :12], flows.sd[:, :12]]
    return {name: np.ravel(values).tolist() for name, values in found.items()}


def _fits():
    book = simulate(replace(MODEL, further_days=0), 200, 5).as_of()
    runoff, prices = FitOptions("qed_runoff", draws=20, seed=3), Inflation(0.03, future_rate=0.05)
    plain = fit(book, runoff)
    cut = tuple(replace(each, error=replace(each.error, blocks=3)) for each in plain.strata)
    return {
        "limits, deductibles and reopenings": plain,
        "draws in blocks, as on a large book": replace(plain, strata=cut),
        "strata and inflation": fit(book, replace(runoff, stratify_by=("region",), inflation=prices)),
        "case reserves": fit(book, replace(runoff, runoff=RunoffOptions(case_reserve_weight=0.5))),
        "without policies": fit(without_policies(book), runoff),
        "without payments": fit(without_payments(book), runoff),
        "with a prior fit": fit(simulate(replace(MODEL, further_days=0), 100, 6), runoff, plain),
        "qed by month": fit(book, replace(runoff, method="qed", unit="month", calendar_volatility=0.1)),
        "qed_settlement": fit(book, replace(runoff, method="qed_settlement", limitation_days=60)),
    }


if __name__ == "__main__":
    with ZipFile(sys.argv[1], "x", ZIP_LZMA) as archive:
        for name, fitted in _fits().items():
            archive.writestr(f"{name}.fit", encode(fitted))
            archive.writestr(f"{name}.json", json.dumps(figures(fitted)))
