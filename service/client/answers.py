"""The types of the API's answers, which are plain JSON. Dates and ids are text."""

from typing import Any, TypedDict

Json = dict[str, Any]


class Notice(TypedDict):
    code: str
    message: str


class Job(TypedDict):
    id: str
    kind: str
    status: str
    progress: float
    result_url: str | None
    error: dict[str, str] | None
    created_at: str
    created_by: str | None
    started_at: str | None
    finished_at: str | None


class Snapshot(TypedDict):
    id: str
    name: str | None
    kind: str
    valuation_date: str
    currency: str | None
    counts: dict[str, int]
    paid: float
    at_valuation_date: Json
    segments: list[str]
    skipped: Json
    warnings: list[Notice]
    content_hash: str
    reading: Json
    created_at: str
    created_by: str | None


class Spread(TypedDict):
    mean: float
    sd: float


class CountedSpread(Spread):
    claims: float


class Figures(TypedDict):
    paid: float
    ibnr: CountedSpread
    outstanding: CountedSpread
    reserve: Spread


class _OfFit(TypedDict):
    method: str
    valuation_date: str
    currency: str | None
    warnings: list[Notice]


class Fit(_OfFit):
    id: str
    snapshot_id: str
    prior_fit_id: str | None
    input_hash: str
    software_version: str
    settings: Json
    choices: list[Json]
    keys: list[str]
    payment_timing: str
    convergence: Json
    pricing: Json
    reserves: Figures
    created_at: str
    created_by: str | None


class _Answer(_OfFit):
    fit_id: str
    where: list[str]


class ReserveRow(Figures):
    key: dict[str, str]


class Reserves(_Answer):
    total: Figures
    rows: list[ReserveRow]


class Schedule(_Answer):
    basis: str
    step: str | None
    level: float
    payment_timing: str | None
    total: dict[str, float]
    rows: list[Json]


class Quantile(TypedDict):
    p: float
    value: float
    tail_mean: float


class Quantiles(_Answer):
    of: str
    law: str
    mean: float
    sd: float
    quantiles: list[Quantile]
    monte_carlo_error: Json | None


class TraditionalMethod(TypedDict):
    method: str
    reserve: float | None
    standard_error: float | None
    reserve_by_origin: list[float] | None
    priors: list[Json]
    warnings: list[Notice]
    unavailable: Notice | None


class Comparison(_Answer):
    step: str
    triangle: Json | None
    methods: list[TraditionalMethod]
    range: dict[str, float] | None
    fit: Json
