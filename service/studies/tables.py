"""A study's figures as flat tables."""

from collections.abc import Iterator
from typing import Any, Literal

from pydantic import Field

from reserving.study import StudyMethod
from service.schemas import Schema
from service.studies.schemas import StudyCoverage, StudyPart, StudyRatio, StudyView

TableName = Literal["accuracy", "coverage", "density", "failures"]


class _Place(Schema):
    policies: int
    frequency: float
    method: StudyMethod


class _PartPlace(_Place):
    part: StudyPart


class StudyAccuracyRow(StudyRatio, _PartPlace):
    """The ratios of estimated to expected amounts, for one method at one grid point."""

    fitted: int
    failed: int


class StudyCoverageRow(StudyCoverage, _PartPlace):
    """How often one interval held the run-off."""


class StudyDensityRow(_PartPlace):
    """One bin of the ratios' density."""

    start: float
    end: float
    density: float
    standard_error: float


class StudyFailureRow(_Place):
    """The replications that were refused with one code."""

    code: str
    replications: int


class StudyTable(Schema):
    """One of a study's tables."""

    rows: list[StudyAccuracyRow] | list[StudyCoverageRow] | list[StudyDensityRow] | list[StudyFailureRow] = Field(
        description="Of the table that `of` names."
    )


ROWS: dict[TableName, type[_Place]] = {
    "accuracy": StudyAccuracyRow,
    "coverage": StudyCoverageRow,
    "density": StudyDensityRow,
    "failures": StudyFailureRow,
}


def table_rows(study: StudyView, name: TableName) -> list[Any]:
    """The rows of the table `name`."""
    return [ROWS[name].model_validate(cells) for cells in _cells(study, name)]


def _cells(study: StudyView, name: TableName) -> Iterator[dict[str, Any]]:
    for point in study.points:
        for result in point.methods:
            place: dict[str, Any] = {"policies": point.policies, "frequency": point.frequency, "method": result.method}
            if name == "failures":
                yield from (place | {"code": code, "replications": count} for code, count in result.failures.items())
            counts = {"fitted": result.fitted, "failed": point.replications - result.fitted}
            for part, found in ("ibnr", result.ibnr), ("reserve", result.reserve):
                if found is None:
                    continue
                place["part"] = part
                if name == "accuracy":
                    yield place | counts | found.model_dump(exclude={"coverage", "density"})
                elif name == "coverage":
                    yield from (place | row.model_dump() for row in found.coverage)
                elif name == "density" and (bins := found.density):
                    for row in zip(bins.edges, bins.edges[1:], bins.values, bins.standard_errors, strict=False):
                        yield place | dict(zip(("start", "end", "density", "standard_error"), row, strict=True))
