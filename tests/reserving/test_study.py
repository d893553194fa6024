import json
import math
from dataclasses import asdict, replace
from typing import get_args

import numpy as np
import pytest
from scipy import stats

from reserving import FitOptions, ReservingError, fit, reserves
from reserving.simulation import SETTINGS, Model, expected_ibnr, simulate, true_runoff
from reserving.study import Chunk, Fitting, Point, Study, StudyMethod, replicate, run_study, study_notices, summarise
from reserving.study.accuracy import Trials, accuracy
from reserving.study.replication import seed_of
from reserving.traditional import chain_ladder, paid_triangle

EVERY_METHOD = get_args(StudyMethod)
SLOW = SETTINGS["instalments_large_later"]


def near(statistic, value, errors=3.5):
    return abs(statistic.value - value) < errors * statistic.standard_error


def codes(study, points):
    return {notice.code for notice in study_notices(study, points)}


def normal_trials(seed, count):
    """Estimates with sd 6 and run-offs with sd 8, independent and both about 100. The method knows the 8."""
    rng = np.random.default_rng(seed)
    estimate, realised = rng.normal(100, 6, count), rng.normal(100, 8, count)
    no_draws = np.zeros((count, 2, 0))
    return Trials(estimate, np.full(count, 8.0), no_draws, realised, lambda rows: np.full(rows.shape, 100.0))


def test_statistics_equal_scipys_and_leave_out_failures():
    trials = normal_trials(0, 300)
    trials.estimate[:] = trials.estimate**3 / 1e4
    trials.estimate[::7] = np.nan
    found = accuracy(trials, "normal", 0.9, [0.9])
    ratio = trials.estimate[~np.isnan(trials.estimate)] / 100
    assert found.ratios == found.coverage[0].intervals == len(ratio) == 257
    expected = {
        "mean": ratio.mean(),
        "median": np.median(ratio),
        "variance": ratio.var(ddof=1),
        "lower": np.quantile(ratio, 0.05, method="median_unbiased"),
        "upper": np.quantile(ratio, 0.95, method="median_unbiased"),
        "skewness": stats.skew(ratio, bias=False),
        "rmse": np.sqrt(np.mean((ratio - 1) ** 2)),
    }
    assert {name: getattr(found, name).value for name in expected} == pytest.approx(expected)
    assert np.diff(found.density.edges) @ found.density.values + found.density.share_above == pytest.approx(1)


@pytest.mark.parametrize("count", [1000, 20_000])
def test_figures_and_their_errors_match_normal_theory(count):
    found, z = accuracy(normal_trials(1, count), "normal", 0.98, [0.9]), stats.norm.ppf(0.99)
    theory = {  # the value, and the standard error times √count
        "mean": (1, 0.06),
        "median": (1, 0.06 * math.sqrt(math.pi / 2)),
        "variance": (0.0036, 0.0036 * math.sqrt(2)),
        "skewness": (0, math.sqrt(6)),
        "rmse": (0.06, 0.06 / math.sqrt(2)),
        "prediction_rmse": (0.1, 0.1 / math.sqrt(2)),
    }
    for name, (value, error) in theory.items():
        assert near(getattr(found, name), value), name
        assert getattr(found, name).standard_error == pytest.approx(error / math.sqrt(count), rel=0.3), name
    assert near(found.upper, 1 + 0.06 * z) and near(found.asymmetry, 1)
    for name, value in {"estimates": 0.75, "realised": 1, "errors": 1.25, "normality": 1}.items():
        assert near(getattr(found.widths, name), value), name
    assert near(found.coverage[0].share, 2 * stats.norm.cdf(stats.norm.ppf(0.95) * 0.8) - 1)
    bins = found.density
    exact = np.diff(stats.norm.cdf(bins.edges, 1, 0.06)) / np.diff(bins.edges)
    assert (np.abs(bins.values - exact) < 4 * np.array(bins.standard_errors)).all()


def test_the_errors_of_widths_are_their_spread_between_studies():
    widths = [accuracy(normal_trials(seed, 500), "normal", 0.98, []).widths for seed in range(40)]
    for name in "estimates", "realised", "errors", "normality":
        values, errors = np.array([list(asdict(getattr(width, name)).values()) for width in widths]).T
        assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.4), name


def test_a_replication_is_the_products_own_estimate():
    study, point = Study(SLOW, methods=("qed_runoff", "chain_ladder"), seed=5), Point(800, 0.3)
    record, model = replicate(study, Chunk(point, 7, 8))[0], replace(SLOW, frequency=0.3)
    book = simulate(model, 800, seed_of(5, point, 7))
    amounts = reserves(fit(book, FitOptions("qed_runoff", limitation_days=1095, draws=0)))
    assert record["qed_runoff"]["mean"] == pytest.approx([amounts.ibnr.mean[0], amounts.reserve.mean[0]])
    assert record["chain_ladder"]["mean"][1] == chain_ladder(paid_triangle(book, "quarter")).reserve
    assert record["expected_ibnr"] == expected_ibnr(model, book)
    assert record["realised"][1] == true_runoff(book).reserve


def test_results_depend_on_neither_chunks_nor_the_rest_of_the_request():
    study = Study(sizes=(200, 300), replications=7, methods=("chain_ladder", "qed"), fitting=Fitting(draws=100))
    point, whole = study.points[1], run_study(study)[1]
    chunks = [chunk for chunk in study.chunks(400_000) if chunk.point == point]
    assert len(chunks) > 2
    assert summarise(study, point, np.concatenate([replicate(study, chunk) for chunk in chunks])) == whole
    alone = replace(study, sizes=(300,), methods=("qed",))
    assert run_study(alone)[0].methods == whole.methods[1:]
    assert run_study(replace(alone, seed=1))[0].realised_ibnr != whole.realised_ibnr


def test_the_papers_model_is_unbiased_and_its_variance_falls_with_size():
    small, large = (point.methods[0].ibnr for point in run_study(Study(sizes=(500, 5000), replications=150)))
    assert near(small.mean, 1) and near(large.mean, 1)
    assert 6 < small.variance.value / large.variance.value < 17
    assert near(large.widths.realised, 1)


def test_the_predictive_law_covers_where_the_normal_law_falls_short():
    study = Study(Model(sales_days=1300), (2000,), replications=100, fitting=Fitting(draws=100))
    held = {row.law: row.share for row in run_study(study)[0].methods[0].ibnr.coverage if row.level == 0.9}
    assert near(held["predictive"], 0.9, 2.5)
    assert held["normal"].value < 0.75


def test_slow_settlement_is_compared_on_the_whole_reserve():
    model = SETTINGS["instalments"]
    study = Study(model, (5000,), replications=30, methods=("qed", "qed_runoff", "chain_ladder"))
    points = run_study(study)
    paper, runoff, ladder = points[0].methods
    assert ladder.ibnr is None and "compared_on_reserve" in codes(study, points)
    assert near(runoff.reserve.mean, 1) and near(ladder.reserve.mean, 1)
    assert paper.reserve.mean.value > 1.2  # It takes part-payments for evidence of a large claim.


def test_inflation_with_limits_takes_its_level_from_the_replications():
    model = Model(inflation=0.2, limits=((5000, 1),))
    study = Study(model, (4000,), replications=40)
    (point,) = points = run_study(study)
    steady = run_study(replace(study, model=replace(model, inflation=0.0)))[0]
    assert point.expected_ibnr.value > 1.1 * steady.expected_ibnr.value
    assert near(point.methods[0].ibnr.mean, 1)
    assert point.methods[0].ibnr.mean.standard_error > 1.2 * steady.methods[0].ibnr.mean.standard_error
    assert "expected_from_replications" in codes(study, points)


def test_a_mean_that_is_ruled_by_rare_outcomes_is_flagged():
    model = Model(inflation=1.0, delay_law="lognormal", delay_sigma=1.5, limitation_days=None, sales_days=400)
    study = Study(model, (100,), replications=100, methods=("cape_cod",))
    assert "rare_outcomes" in codes(study, run_study(study))


def test_failures_are_counted_by_cause_and_books_without_claims_are_fits():
    model = Model(settlement_mean=3000.0, delay_mean=30.0)
    study = Study(model, (6,), replications=40, methods=("qed", "chain_ladder"))
    (point,) = points = run_study(study)
    books = [simulate(model, 6, seed_of(0, study.points[0], index)).as_of().claims for index in range(40)]
    all_open = sum(len(claims) > 0 and claims.is_open.all() for claims in books)
    paper, ladder = point.methods
    assert point.without_claims == sum(not len(claims) for claims in books) > 0
    assert paper.failures == {"no_settled_claims": all_open} and all_open > 0
    assert ladder.failures["no_payments"] == all_open
    assert paper.fitted == paper.reserve.ratios == paper.reserve.coverage[0].intervals == 40 - all_open
    assert paper.reserve.lower.value == 0
    assert "failed_replications" in codes(study, points)


@pytest.mark.parametrize("replications", [1, 2, 3])
@pytest.mark.parametrize("model", [Model(), SLOW])
def test_tiny_studies_give_none_and_never_nan(model, replications):
    fitting = Fitting(draws=100, use_policies=replications != 3)
    study = Study(model, (1, 300), (0.0, 0.2), replications, methods=EVERY_METHOD, fitting=fitting)
    empty, *_, usual = points = run_study(study)
    json.dumps([asdict(point) for point in points], allow_nan=False)
    assert all(result.fitted == replications and result.reserve.mean.value is None for result in empty.methods)
    found = usual.methods[0].reserve
    assert found.mean.value > 0
    assert (found.variance.value is None) == (found.mean.standard_error is None) == (replications == 1)
    assert (found.skewness.value is None) == (replications < 3)
    assert {"nothing_expected", "few_replications"} <= codes(study, points)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"sizes": (5, 5)}, "sizes"),
        ({"sizes": ()}, "sizes"),
        ({"frequencies": (math.nan,)}, "frequencies"),
        ({"methods": ("guess",)}, "methods"),
        ({"replications": 0}, "replications"),
        ({"frequencies": tuple(range(12))}, "108 grid points"),
        ({"model": Model(further_days=1)}, "further_days"),
    ],
)
def test_a_faulty_study_names_its_fault(changes, named):
    with pytest.raises(ReservingError, match=named):
        Study(**changes)
