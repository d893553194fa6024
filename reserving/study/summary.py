"""From the records of the replications to the figures of a study."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from reserving.arrays import Floats, Ints, divide
from reserving.errors import Notice
from reserving.options import METHODS
from reserving.study.accuracy import Accuracy, IntervalLaw, Statistic, Trials, accuracy
from reserving.study.design import Chunk, Point, Study, StudyMethod
from reserving.study.replication import PARTS, Records, replicate

IBNR, RESERVE = range(len(PARTS))
ENOUGH_IN_A_TAIL = 5


@dataclass(frozen=True)
class MethodResult:
    method: StudyMethod
    fitted: int
    failures: dict[str, int]  # by the code of the refusal
    unconverged: int  # among the fitted
    ibnr: Accuracy | None  # None for a triangle method, unless claims are paid on report
    reserve: Accuracy


@dataclass(frozen=True)
class PointResult:
    """Amounts and counts of claims are means over all replications."""

    policies: int
    frequency: float
    replications: int
    without_claims: int  # replications with no reported claim; every method then gives zero
    reported_claims: Statistic
    expected_ibnr: Statistic
    realised_ibnr: Statistic
    realised_reserve: Statistic
    methods: list[MethodResult]


def run_study(study: Study) -> list[PointResult]:
    """The whole study in this process."""
    return [summarise(study, point, replicate(study, Chunk(point, 0, study.replications))) for point in study.points]


def summarise(study: Study, point: Point, records: Records) -> PointResult:
    realised = records["realised"]
    return PointResult(
        point.policies,
        point.frequency,
        len(records),
        int((records["reported"] == 0).sum()),
        _mean(records["reported"]),
        _mean(realised[:, IBNR] if study.model.inflation else records["expected_ibnr"]),
        _mean(realised[:, IBNR]),
        _mean(realised[:, RESERVE]),
        [_of_method(study, method, records) for method in study.methods],
    )


def _mean(values: Floats) -> Statistic:
    error = float(values.std(ddof=1)) / math.sqrt(len(values)) if len(values) > 1 else None
    return Statistic(float(values.mean()), error)


def _expected(study: Study, records: Records, part: int, rows: Ints) -> Floats:
    """[sample, replication] the denominator of the ratio.

    The closed form gives each book's IBNR at steady prices. With inflation it fails under limits and can be ruled by
    the remotest payments, so there the level is that of the sample's realised IBNR. The outstanding part has no
    closed form, and is the sample's mean.
    """
    expected: Floats = records["expected_ibnr"][rows]
    ibnr, reserve = (realised[rows].mean(axis=1, keepdims=True) for realised in records["realised"].T)
    if study.model.inflation:
        expected = expected * divide(ibnr, expected.mean(axis=1, keepdims=True))
    return expected + (reserve - ibnr) if part == RESERVE else expected


def _of_method(study: Study, method: StudyMethod, records: Records) -> MethodResult:
    own = records[method]
    fitted = own["failure"] == b""
    law: IntervalLaw = "normal" if method in METHODS else "mack"

    def of_part(part: int) -> Accuracy:
        estimate, sd, predictive = (own[name][:, part].copy() for name in ("mean", "sd", "predictive"))
        estimate[~fitted] = sd[~fitted] = predictive[~fitted] = np.nan
        trials = Trials(
            estimate, sd, predictive, records["realised"][:, part], partial(_expected, study, records, part)
        )
        return accuracy(trials, law, study.level, study.coverage_levels)

    reserve = of_part(RESERVE)
    ibnr = reserve if study.model.pays_on_report else of_part(IBNR) if method in METHODS else None
    failures = Counter(code.decode() for code in own["failure"][~fitted])
    unconverged = int(own["unconverged"][fitted].sum())
    return MethodResult(method, int(fitted.sum()), dict(sorted(failures.items())), unconverged, ibnr, reserve)


def study_notices(study: Study, points: list[PointResult]) -> list[Notice]:
    """What a reader must know before trusting the figures."""
    results = [(point, result) for point in points for result in point.methods]
    failed = sum(point.replications - result.fitted for point, result in results)
    unconverged = sum(result.unconverged for _, result in results)
    no_ratio = any(result.fitted > (result.ibnr or result.reserve).ratios for _, result in results)
    enough = math.ceil(round(2 * ENOUGH_IN_A_TAIL / (1 - study.level), 6))
    vague = [point for point in points if _is_vague(point)]
    found = [
        (
            not study.model.pays_on_report,
            "compared_on_reserve",
            "Claims are not paid on report, so IBNR is only part of the reserve. Triangle methods estimate the whole, "
            "so compare methods on `reserve`. Its expected amount is the expected IBNR plus the mean outstanding "
            "amount of the replications.",
        ),
        (
            bool(study.model.inflation),
            "expected_from_replications",
            "With inflation, the level of the expected IBNR is the mean realised IBNR of the replications. The "
            "standard errors allow for that. The qED methods are told the true rate, and triangle methods are not.",
        ),
        (
            failed > 0,
            "failed_replications",
            f"{failed:,} of {study.replications * len(results):,} fits were refused; `failures` counts them by cause. "
            "A method's figures describe the portfolios that it could fit, which may be the easier ones.",
        ),
        (unconverged > 0, "not_converged", f"{unconverged:,} fits did not converge. They count in the figures."),
        (
            no_ratio,
            "nothing_expected",
            "Some portfolios have an expected amount of zero, and so no ratio. They count in the coverage only.",
        ),
        (
            study.replications < enough,
            "few_replications",
            f"With fewer than {enough:,} replications, the tolerance interval and the widths rest on the few most "
            "extreme ones. They are rough, and so are their standard errors.",
        ),
        (
            bool(vague) and study.replications >= 100,
            "rare_outcomes",
            f"At {len(vague)} of {len(points)} grid points the mean run-off is ruled by outcomes too rare for this "
            "number of replications, as under a very heavy tail, high inflation or hardly any claims. Means, "
            "variances and their standard errors are unreliable there.",
        ),
    ]
    return [Notice(code, message) for applies, code, message in found if applies]


def _is_vague(point: PointResult) -> bool:
    """The mean realised IBNR is not known within a quarter, or is far from its known expectation."""
    mean, error = point.realised_ibnr.value or 0.0, point.realised_ibnr.standard_error or 0.0
    expected = point.expected_ibnr.value or 0.0
    return error > 0.25 * mean or abs(mean - expected) > 5 * error + 0.01 * expected
