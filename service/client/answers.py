"""The types of the API's answers, which are plain JSON. Dates and ids are text."""

from typing import Any, TypedDict

Json = dict[str, Any]


class Notice(TypedDict):
    """A warning, with a stable `code`."""

    code: str
    message: str


class Job(TypedDict):
    """Work that was queued, and its state."""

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
    """Stored registers."""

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
    """An amount's mean and standard deviation."""

    mean: float
    sd: float


class CountedSpread(Spread):
    """An amount, and the number of claims behind it."""

    claims: float


class Figures(TypedDict):
    """What has been paid, and what is still to pay."""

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
    """A finished fit, with its settings and total reserves."""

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
    """The reserves of one part of the book."""

    key: dict[str, str]


class Reserves(_Answer):
    """The answer of `Client.reserves`."""

    total: Figures
    rows: list[ReserveRow]


class Schedule(_Answer):
    """The answer of `Client.schedule`."""

    basis: str
    step: str | None
    level: float
    payment_timing: str | None
    total: dict[str, float]
    rows: list[Json]


class Quantile(TypedDict):
    """The quantile and the tail mean at the level `p`."""

    p: float
    value: float
    tail_mean: float


class Quantiles(_Answer):
    """The answer of `Client.quantiles`."""

    of: str
    law: str
    mean: float
    sd: float
    quantiles: list[Quantile]
    monte_carlo_error: Json | None


class TraditionalMethod(TypedDict):
    """The reserve by one triangle method."""

    method: str
    reserve: float | None
    standard_error: float | None
    reserve_by_origin: list[float] | None
    priors: list[Json]
    warnings: list[Notice]
    unavailable: Notice | None


class Comparison(_Answer):
    """The answer of `Client.comparison`."""

    step: str
    triangle: Json | None
    incurred_triangle: Json | None
    methods: list[TraditionalMethod]
    range: dict[str, float] | None
    fit: Json
