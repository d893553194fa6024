"""How a study puts its portfolios to the methods."""

from dataclasses import dataclass, fields, make_dataclass
from typing import Any, Self

from reserving.options import FitOptions, Method
from reserving.options.declaration import declared
from reserving.traditional.triangle import step_months

SET_BY_THE_STUDY = ("method", "valuation_date", "limitation_days", "stratify_by", "inflation", "tie_share", "seed")
"""Options that come from the study's model or methods, or have no meaning for its portfolios."""


@dataclass(frozen=True)
class _OwnSettings:
    use_policies: bool = True
    draws: int = 0
    triangle_step: str | int = "quarter"


_PASSED_ON = [item for item in declared(FitOptions) if item.name not in (*SET_BY_THE_STUDY, "draws")]
_Settings: Any = make_dataclass(
    "_Settings", [(item.name, item.hint, item.default) for item in _PASSED_ON], bases=(_OwnSettings,), frozen=True
)


@dataclass(frozen=True)
class Fitting(_Settings, _OwnSettings):  # type: ignore[misc]
    """How each portfolio is put to the methods. They are also told the model's limitation period and inflation.

    `use_policies=False` hides the policies. `draws` above 0 also measures the coverage of the predictive law.
    `triangle_step` is the period of the traditional methods. Every further option of `FitOptions` is a field too, such
    as `Fitting(unit="month")`, except those in `SET_BY_THE_STUDY`.
    """

    def __post_init__(self) -> None:
        self.options_for("qed")
        step_months(self.triangle_step)

    @classmethod
    def like(cls, options: FitOptions, *, use_policies: bool) -> Self:
        """With the options of a fit, but without draws."""
        given: dict[str, Any] = {item.name: getattr(options, item.name) for item in _PASSED_ON}
        return cls(**given | {"use_policies": use_policies})

    def options_for(self, method: Method, **from_the_study: Any) -> FitOptions:
        """The options of one fit. `from_the_study` are among `SET_BY_THE_STUDY`."""
        own = {item.name: getattr(self, item.name) for item in fields(FitOptions) if item.name not in SET_BY_THE_STUDY}
        return FitOptions(method, **own, **from_the_study)
