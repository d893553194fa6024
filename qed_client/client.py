"""The way from registers to reserves, call by call."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, Literal, cast

from qed_client.arguments import Names, OnProgress, Reference, Where, id_of, path_to, query
from qed_client.models import (
    ComparisonView,
    CurveView,
    DryRun,
    FitView,
    QuantilesView,
    ReservesView,
    ScheduleView,
    SnapshotView,
)
from qed_client.routes import Routes
from qed_client.tables import TableSource, is_table


class Client(Routes):
    """`Client(url, key)`. Answers are the API's JSON, and further keywords are its parameters.

    Here are the uploads, and short forms for a fit. `Routes` adds a method for every route.
    """

    def upload(
        self,
        claims: TableSource | None = None,
        policies: TableSource | None = None,
        payments: TableSource | None = None,
        *,
        valuation_date: date | str,
        grouped: TableSource | None = None,
        currency: str | None = None,
        name: str | None = None,
        idempotency_key: str | None = None,
        case_reserves: TableSource | None = None,
        exposure: TableSource | None = None,
        **options: Any,
    ) -> SnapshotView:
        """Store registers. `options` are the snapshot's, such as `date_order="dmy"`.

        A table is a path, bytes, a binary file or a data frame, or a list of those, or a dict of them by name. Any
        further keyword whose value is a `Path`, bytes, a file or a frame is sent as the table of that name.
        """
        tables = {"claims": claims, "policies": policies, "payments": payments, "grouped": grouped}
        tables |= {"case_reserves": case_reserves, "exposure": exposure}
        tables |= {name: options.pop(name) for name in list(options) if is_table(options[name])}
        fields = {"valuation_date": valuation_date, "currency": currency, "name": name, "options": options}
        return cast(SnapshotView, self.post_tables("/v1/snapshots", tables, fields, idempotency_key=idempotency_key))

    def dry_run(self, *tables: TableSource | None, **arguments: Any) -> DryRun:
        """How `upload` would read the same arguments. Nothing is stored, and bad rows are in the answer."""
        upload: Callable[..., Any] = self.upload
        return cast(DryRun, upload(*tables, **arguments, dry_run=True))

    def upload_curve(
        self,
        points: TableSource,
        *,
        curve_date: date | str,
        currency: str,
        idempotency_key: str | None = None,
        **fields: Any,
    ) -> CurveView:
        """Store a curve from a table of `term` and `rate`, or from EIOPA's workbook. `fields` are the form's."""
        fields |= {"curve_date": curve_date, "currency": currency}
        stored = self.post_tables("/v1/curves", {"points": points}, fields, idempotency_key=idempotency_key)
        return cast(CurveView, stored)

    def fit(
        self,
        snapshot: Reference,
        method: str = "qed_runoff",
        *,
        progress: OnProgress | None = None,
        idempotency_key: str | None = None,
        **settings: Any,
    ) -> FitView:
        """Fit a snapshot and wait for it."""
        body = {"snapshot_id": id_of(snapshot), "method": method, **settings}
        return cast(FitView, self.run("/v1/fits", body, progress=progress, idempotency_key=idempotency_key))

    def reserves(self, fit: Reference, by: Names = (), where: Where | None = None, **parameters: Any) -> ReservesView:
        """Paid, IBNR and outstanding amounts, split `by` segments or periods and limited to `where`."""
        return cast(ReservesView, self.get(_under(fit, "reserves"), **query(where, by=by, **parameters)))

    def schedule(
        self,
        fit: Reference,
        basis: Literal["report", "payment"] = "report",
        by: Names = (),
        where: Where | None = None,
        **parameters: Any,
    ) -> ScheduleView:
        """The reserve over time: IBNR by the date of report, or all of it by the date of payment."""
        return cast(ScheduleView, self.get(_under(fit, "schedule"), **query(where, basis=basis, by=by, **parameters)))

    def quantiles(
        self, fit: Reference, p: float | Sequence[float] | None = None, where: Where | None = None, **parameters: Any
    ) -> QuantilesView:
        """Quantiles of the run-off at the levels `p`. `of` and `law` choose the amount and its distribution."""
        return cast(QuantilesView, self.get(_under(fit, "quantiles"), **query(where, p=p, **parameters)))

    def comparison(self, fit: Reference, where: Where | None = None, **parameters: Any) -> ComparisonView:
        """The fit beside the triangle methods. `step` is the triangle's period."""
        return cast(ComparisonView, self.get(_under(fit, "comparison"), **query(where, **parameters)))

    def report(self, fit: Reference, **parameters: Any) -> bytes:
        """The fit's report, as HTML in UTF-8."""
        return self.download(_under(fit, "report"), **query(**parameters))


def _under(fit: Reference, route: str) -> str:
    return path_to("/v1/fits/{}/" + route, fit)
