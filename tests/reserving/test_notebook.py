"""The example notebook runs, and every result shows itself with its own figures."""

import ast
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import reserving
from reserving import ReservingError, frames, ifrs17, plots, simulation, study, traditional, valuation
from reserving.valuation import ceded

NOTEBOOK = Path(__file__).parents[2] / "examples" / "loss-run-to-valuation.ipynb"
CELLS = [cell for cell in json.loads(NOTEBOOK.read_text())["cells"] if cell["cell_type"] == "code"]
MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def ran():
    """The notebook's names, and under `shown` the value of each cell that ends with an expression."""
    names = {"shown": []}
    for cell in CELLS:
        *body, last = ast.parse("".join(cell["source"])).body
        exec(compile(ast.Module(body, []), cell["id"], "exec"), names)
        if isinstance(last, ast.Expr):
            names["shown"].append(eval(ast.unparse(last), names))
        else:
            exec(ast.unparse(last), names)
    return names


def test_the_notebook_is_stored_without_outputs():
    assert all(cell["outputs"] == [] and cell["execution_count"] is None for cell in CELLS)


def test_the_notebook_shows_tables_and_charts_and_ends_with_the_booked_liability(ran):
    for value in ran["shown"]:
        assert "<svg" in value._repr_svg_() if hasattr(value, "savefig") else "<table" in value._repr_html_()
    booked = valuation.reserves(ran["booked"]).total().reserve.mean
    assert ran["liability"].to_frame()["undiscounted"].sum() == pytest.approx(booked)
    assert ran["booked"].to_frame("ultimates")["reserve"].sum() == pytest.approx(booked)
    assert booked == pytest.approx(simulation.true_runoff(ran["book"]).reserve, rel=0.35)


@pytest.fixture(scope="module")
def results(ran):
    fit, portfolio, booked, liability = (ran[name] for name in ("fit", "portfolio", "booked", "liability"))
    treaty = {"name": "quota", "type": "quota_share", "share": 0.3}
    sources = {"motor": valuation.Source(portfolio, fit)}
    reinsured = valuation.apply(ran["recipe"], sources, treaties=treaty)
    earlier = valuation.apply({"lines": {"name": "motor", "fit_options": fit.options}}, sources, "2023-12-31")
    opening = ifrs17.Closing(ifrs17.measure(earlier, liability.basis).balance, sources)
    closing = ifrs17.Closing(liability.balance, sources)
    small = simulation.simulate(simulation.SETTINGS["instalments"], 600, seed=1)
    with_policies = reserving.fit(small, "qed", draws=0)
    data = traditional.experience(portfolio)
    questions = (reserving.reserves, reserving.claim_reserves, reserving.diagnostics, reserving.distribution)
    return [
        *(ran[name] for name in ("portfolio", "paid", "ladder", "fit", "comparison", "plan", "tested", "booked")),
        *(question(fit) for question in (*questions, reserving.pricing, reserving.premium)),
        reserving.reserves(fit).total(),
        reserving.reserves(fit).ibnr,
        reserving.simulate_runoffs(fit, "occurrence_year"),
        reserving.schedule(fit, "report"),
        reserving.quantiles(fit, "ibnr", [0.25, 0.75], "normal"),
        with_policies,
        reserving.policy_reserves(with_policies),
        frames.grouped_from_frame(reserving.grouped_sample(with_policies, 50, 30), valuation_date="2024-12-31"),
        simulation.true_runoff(small),
        data,
        traditional.cape_cod(data),
        traditional.munich_ladder(ran["ladder"], traditional.chain_ladder(data.incurred)),
        traditional.chain_ladder(traditional.Triangle.from_rows([[1, 2, 3], [2, 3], [4]])),
        ran["ladder"].until("2025-12-31"),
        ran["tested"].cases[0],
        study.run_study(sizes=500, frequencies=0.2, replications=30, methods="qed"),
        study.book_of_fit(with_policies),
        valuation.Valuation.of_fit(fit),
        valuation.ultimates(booked)[0],
        valuation.review(earlier, sources, booked, sources),
        ceded.reserves(reinsured, "net", by="occurrence_year"),
        ceded.schedule(reinsured, "ceded", "payment"),
        liability,
        liability.projection,
        closing,
        ifrs17.measure_asset(ifrs17.measure(reinsured, liability.basis)),
        ifrs17.sensitivities(liability),
        ifrs17.development(small, with_policies, years=2),
        ifrs17.movement_between(opening, closing)[0],
    ]


def test_every_result_is_short_and_gives_its_tables_and_charts(results):
    from reserving.notebook import view

    drawn = set()
    for result in results:
        lines = repr(result).splitlines()
        assert 3 <= len(lines) <= 17 and max(map(len, lines)) < 260, lines
        assert "<td>" in result._repr_html_()
        for table in view(result).tables:
            frame, other = result.to_frame(table), result.to_pandas(table)
            assert (list(other.columns), len(other)) == (frame.columns, len(frame))
        for chart in set(view(result).charts) - drawn:
            assert result.plot(chart).axes[0].has_data()
            drawn.add(chart)
    assert {"payments", "reports", "quantiles", "runoff", "joint", "counts", "methods", "paid", "errors qed"} <= drawn
    assert {"maturity", "waterfall"} <= drawn


def test_frames_hold_the_figures_of_their_rows(ran):
    runoffs = reserving.simulate_runoffs(ran["fit"], by="occurrence_year")
    row = runoffs.to_frame().filter(draw=7, occurrence_year="2023")
    assert row["reserve"].item() == runoffs.reserve[7, runoffs.keys.index({"occurrence_year": "2023"})]
    law = reserving.distribution(ran["fit"], sizes=[50, 200], delays=[10, 30, 90])
    assert law.to_frame().filter(size=200, delay=10)["chance"].item() == law.joint[1, 0]

    triangle = traditional.Triangle.from_rows([[10, 20, 22], [20, 40], [30]], valuation_day="2024-12-31")
    assert triangle.to_frame("incremental").drop("origin").rows() == [(10, 10, 2), (20, 20, None), (30, None, None)]
    assert triangle.to_frame("link_ratios")["24"].to_list() == [1.1, None, None]
    ladder = traditional.chain_ladder(triangle, tail_factor=1.5)
    assert ladder.to_frame("factors")["to_ultimate"].to_list() == pytest.approx([3.3, 1.65, 1.5])
    assert ladder.to_frame()["reserve"].to_list() == pytest.approx([11, 26, 69])
    assert [str(day) for day in ladder.to_frame()["origin"]] == ["2022-12-31", "2023-12-31", "2024-12-31"]


def test_the_example_raises_no_warning(ran):
    assert [notice.code for value in ran["shown"] for notice in getattr(value, "notices", ())] == []


def test_a_method_shows_the_warnings_and_the_dates_of_its_triangle():
    data = traditional.experience(simulation.simulate(simulation.model_of("migration", "case_reserves"), 2000, seed=1))
    estimates = (method(data) for method in traditional.TRIANGLE_METHODS.values())
    for result in (traditional.chain_ladder(data.paid), *estimates):
        assert "unobserved_cells" in repr(result)
        assert str(result.to_frame()["origin"][-1]) == "2024-12-31"


def test_a_model_of_a_fit_does_not_print_its_tables(ran):
    assert len(repr(study.book_of_fit(ran["fit"]).model)) < 2000


def test_a_simulated_portfolio_shows_nothing_of_its_future(ran):
    assert ran["book"].to_frame()["paid"].sum() == pytest.approx(ran["paid"].latest.sum(), abs=10)


@pytest.mark.parametrize("basis", ["report", "payment"])
def test_a_schedule_is_drawn_as_the_report_draws_it(ran, basis):
    found = reserving.schedule(ran["fit"], basis)
    assert found.plot().axes[0].get_xlabel() == getattr(plots, f"{basis}_schedule")(found).axes[0].get_xlabel()


def test_a_missing_table_or_chart_is_refused(ran):
    with pytest.raises(ReservingError, match="one of origins, factors"):
        ran["ladder"].to_frame("ldf")
    with pytest.raises(ReservingError, match="no chart"):
        ran["paid"].plot()


def test_users_text_is_escaped():
    claims = simulation.to_frames(simulation.simulate(simulation.SETTINGS["instalments"], 600, seed=1).as_of())[
        "claims"
    ]
    claims = claims.drop("policy_id").with_columns(pl.lit(MARKUP + "\x1b").alias(f"segment_{MARKUP}"))
    portfolio = frames.portfolio_from_frames(claims, valuation_date="2024-12-31")
    found = reserving.reserves(reserving.fit(portfolio, "qed", draws=0), by=MARKUP)
    assert found._repr_html_().count("&lt;script&gt;") == 2
    warned = traditional.Estimate(np.ones(1), np.ones(1), notices=(reserving.Notice("odd", MARKUP),))
    for result in (portfolio, found, warned):
        assert "&lt;script&gt;" in result._repr_html_() and "<script" not in result._repr_html_()
    assert "\x1b" not in repr(found)


def test_importing_and_showing_need_neither_matplotlib_nor_pandas():
    script = (
        "import sys, reserving.traditional as t; t.Triangle.from_rows([[1]])._repr_html_();"
        "assert not {'matplotlib', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=NOTEBOOK.parents[1])
