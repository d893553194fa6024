"""A portfolio as the tables that the service takes."""

import numpy as np
import polars as pl

from reserving.arrays import NEVER, UNDATED, Days, Floats, Ints
from reserving.portfolio import Portfolio, Segments


def to_frames(portfolio: Portfolio) -> dict[str, pl.DataFrame]:
    """The tables `policies`, `claims` and `payments`, as far as the portfolio has them.

    Pass `portfolio.as_of()` to leave out the future. End dates are inclusive. The kind of deductible is
    no column: send `portfolio.deductible_type` as an option.
    """
    policies, claims, payments = portfolio.policies, portfolio.claims, portfolio.payments
    tables: dict[str, dict[str, pl.Series]] = {}
    if policies is None:
        terms = {"deductible": _amounts(claims.deductible), "limit": _amounts(claims.limit)}
        terms |= _segments(portfolio.segments, claims.segment)
    else:
        terms = {"policy_id": _ids("P", policies.row[claims.policy])}
        tables["policies"] = {
            "policy_id": _ids("P", policies.row),
            "start_date": _dates(policies.start),
            "end_date": _dates(policies.end),
            "cancellation_date": _dates(policies.cancellation),
            "deductible": _amounts(policies.deductible),
            "limit": _amounts(policies.limit),
            "premium": _amounts(policies.premium),
            **({"units": pl.Series(policies.units)} if (policies.units != 1).any() else {}),
            **_segments(portfolio.segments, policies.segment),
        }
    tables["claims"] = {
        "claim_id": _ids("C", claims.row),
        **terms,
        "occurrence_date": _dates(claims.occurrence),
        "report_date": _dates(claims.report),
        "settlement_date": _dates(claims.settlement),
        "status": pl.Series(["closed", "open"]).gather(claims.is_open.astype(np.int64)),
        "paid": _amounts(claims.paid).round(2),
        "case_reserve": _amounts(claims.case_reserve),
    }
    if payments is not None:
        tables["payments"] = {
            "claim_id": _ids("C", claims.row[payments.claim]),
            "payment_date": _dates(payments.day),
            "amount": _amounts(payments.amount),
        }
    return {name: pl.DataFrame(columns) for name, columns in tables.items()}


def _ids(prefix: str, rows: Ints) -> pl.Series:
    return pl.select(pl.lit(prefix) + pl.lit(pl.Series(rows + 1)).cast(pl.String).str.zfill(7)).to_series()


def _dates(days: Days) -> pl.Series:
    missing = np.flatnonzero((days == NEVER) | (days == UNDATED))
    return pl.Series(days.astype(np.int32)).scatter(missing, None).cast(pl.Date)


def _amounts(values: Floats) -> pl.Series:
    return pl.Series(np.where(np.isfinite(values), values, np.nan), nan_to_null=True)


def _segments(segments: Segments, index: Ints) -> dict[str, pl.Series]:
    return {
        f"segment_{name}": pl.Series([label[position] for label in segments.labels]).gather(index)
        for position, name in enumerate(segments.names)
    }
