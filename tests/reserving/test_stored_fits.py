"""A fit that a release stored replays the same reserves, schedules and draws for good."""

import json
from pathlib import Path
from zipfile import Path as Member

import numpy as np
import pytest

from reserving import Fit
from service.fits.codec import decode
from tests.support.stored_fits import figures

ARCHIVES = sorted((Path(__file__).parents[1] / "data/stored").glob("*-fits.zip"))
FITS = [member for archive in ARCHIVES for member in Member(archive).iterdir() if member.suffix == ".fit"]


def test_the_stored_fits_cover_terms_reopenings_and_books_without_policies():
    fits = [decode(member.read_bytes(), Fit) for member in FITS]
    assert any(np.isfinite(fit.terms.limit).any() and fit.terms.deductible.any() for fit in fits)
    assert any(stratum.reopenings is not None for fit in fits for stratum in fit.strata)
    assert {fit.has_policies for fit in fits} == {False, True}


@pytest.mark.parametrize("member", FITS, ids=lambda member: member.stem)
def test_a_stored_fit_replays_its_figures(member):
    now = figures(decode(member.read_bytes(), Fit))
    for name, then in json.loads((member.parent / f"{member.stem}.json").read_text()).items():
        np.testing.assert_allclose(now[name], then, rtol=1e-7, atol=1e-7, err_msg=name)
