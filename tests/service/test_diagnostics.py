"""The effects of a fit over HTTP."""

import pytest
from pytest import approx

from reserving.simulation import model_of, simulate
from tests.support.fits import answer, ask, csv_rows, post_fit, post_portfolio
from tests.support.service import assert_problem


@pytest.fixture(scope="module")
def fit(client):
    book = simulate(model_of("coded_storm", "seasonal", "growing_segment"), 10_000, 1)
    settings = {"effects": {"event_speed": {"storm": 4}, "reporting": False}, "draws": 200}
    return post_fit(client, post_portfolio(client, book), method="qed_runoff", **settings)


def test_choices_keys_and_variance_parts_show_the_effects(client, fit):
    (choices,) = fit["choices"]
    assert choices["event_speed"] == {"storm": approx(4)}
    assert choices["effects"]["segments"] > 0.99
    assert choices["reporting_volatility"] is None
    assert choices["model_error"] > 0
    assert "event" in fit["keys"]
    rows = answer(client, fit, "reserves", by="event")["rows"]
    assert [row["key"] for row in rows] == [{"event": ""}, {"event": "storm"}]
    assert sum(row["reserve"]["mean"] for row in rows) == approx(fit["reserves"]["reserve"]["mean"])
    law = answer(client, fit, "quantiles")
    assert sum(law["variance_parts"].values()) == approx(law["sd"] ** 2)
    assert law["variance_parts"]["model"] > 0


def test_diagnostics_give_intervals_counts_and_earlier_forecasts(client, fit):
    found = answer(client, fit, "diagnostics")
    rows = {(row["effect"], row["level"]): row for row in found["effects"]}
    fleet, private = (rows["segment_frequency", f"line:{name}"] for name in ("fleet", "private"))
    assert fleet["lower"] < fleet["estimate"] < fleet["upper"]
    assert fleet["estimate"] / private["estimate"] == approx(3, rel=0.2)
    assert {row["by"] for row in found["counts"]} == {"occurrence_period", "report_period", "segment"}
    assert [row["valuation_date"] for row in found["earlier_forecasts"]] == ["2023-12-31", "2022-12-31", "2021-12-31"]
    assert len(csv_rows(ask(client, fit, "diagnostics", format="csv"))) == len(found["effects"])
    assert_problem(ask(client, fit, "diagnostics", where="line:fleet"), 422, "invalid_option")
