"""Fitting one stratum."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from reserving.arrays import YEAR_DAYS, Floats, divide, stratified_normals, sum_by
from reserving.effects.sources import Effects
from reserving.errors import ReservingError
from reserving.fitting.effect_error import with_effect_error
from reserving.fitting.effects import EffectsFit, effect_choices, fit_effects, wants_effects
from reserving.fitting.methods import Completion, by_qed, by_runoff, by_settlement
from reserving.fitting.prepared import PreparedStratum
from reserving.fitting.result import Choices, Reopenings, Stratum, unit_moments
from reserving.fitting.reweighting import Reweighting, draw_fit_error, with_level_error
from reserving.outcomes import Outcomes
from reserving.runoff.after_closure import late_payments
from reserving.runoff.model import RunoffFit, RunoffModel
from reserving.runoff.timing import Timing, timing_of
from reserving.sample.prices import growth


@dataclass(frozen=True)
class StratumFit:
    """A stratum, with what the checks and the draws need beyond it."""

    stratum: Stratum
    part: PreparedStratum
    completion: Completion
    runoff: RunoffFit | None
    effects: EffectsFit | None = None

    def runoff_outstanding(self) -> float | None:
        """The outstanding reserve that the run-off method would give."""
        model, part = self.stratum.runoff, self.part
        if model is None:
            return None if len(self.stratum.open_rows) else 0.0
        costs = model.complete(part.history.with_trend(model.trend.rate), part.options.runoff.case_reserve_weight)
        return float(_dated(self.stratum, part, model, costs, reopen=True).outstanding()[0].sum())


def fit_stratum(key: tuple[str, ...], part: PreparedStratum, prior: Stratum | None, with_timing: bool) -> StratumFit:
    options, history = part.options, part.history
    _require_settled(part, prior)
    is_runoff = options.method == "qed_runoff"
    fitted, model = None, prior.runoff if prior else None
    if not prior and len(history.claims) and (with_timing or is_runoff):
        fitted = RunoffFit(history, options.runoff)
        model = fitted.model
    if is_runoff and model:
        completion = by_runoff(part, prior, model, fitted)
    elif options.method == "qed_settlement" and len(history.claims):
        completion = by_settlement(part, prior)
    else:
        completion = by_qed(part, prior)
    stratum = Stratum(
        key,
        part.cover,
        part.slots,
        completion.estimate,
        unit_moments(completion.estimate.law, part.terms, part.slots),
        part.reported(history.paid),
        np.flatnonzero(history.is_open),
        completion.costs,
        error=prior.error if prior and options.draws else None,
        runoff=model,
        settlement=completion.settlement,
        choices=prior.choices if prior else _choices(part, completion, model),
        open_room=history.room[history.is_open],
    )
    effects = fit_effects(part, completion) if not prior and wants_effects(part) else None
    if effects is not None:
        choices = replace(stratum.choices, **effect_choices(effects, options, part.registers.events))
        stratum = _with_effects(replace(stratum, choices=choices), part, effects.effects)
    elif prior and prior.effects:
        stratum = _with_effects(stratum, part, prior.effects)
    if model is not None:
        stratum = _dated(stratum, part, model, completion.costs, reopen=is_runoff)
    return StratumFit(stratum, part, completion, fitted, effects)


def _with_effects(stratum: Stratum, part: PreparedStratum, effects: Effects) -> Stratum:
    """Claims then come as a Poisson process, in which a reported claim takes no cover away."""
    stratum = replace(stratum, effects=effects, slots=np.inf, cover=stratum.cover.take(stratum.cover.risks > 0))
    return replace(stratum, moments=unit_moments(stratum.law, part.terms, np.inf))


def _require_settled(part: PreparedStratum, prior: Stratum | None) -> None:
    is_open = part.history.is_open
    if prior and is_open.any() and not len(prior.estimate.law.sizes):
        raise ReservingError("prior_fit_mismatch", "The prior fit saw no claims, so it cannot complete the open ones.")
    if not prior and is_open.any() and not (part.in_time & ~is_open).any():
        raise ReservingError(
            "no_settled_claims",
            f"None of the {len(is_open)} claims is settled and within the limitation period, so nothing shows what a "
            "claim costs in the end. Add older claims, or apply another fit's distribution with prior_fit_id.",
        )


def _dated(stratum: Stratum, part: PreparedStratum, model: RunoffModel, costs: Outcomes, reopen: bool) -> Stratum:
    """Give the costs their dates, and then the future inflation up to those dates."""
    history, late = part.history, model.after_closure if reopen else None
    reopenings, since_closure, scale = None, None, 1.0
    if late is not None:
        since = history.since_report - history.duration
        count = late.to_come(since) * ~history.is_open
        rows = np.flatnonzero((count > 0) & ((history.room > 0) | (late.per_claim < 0)))
        since_closure = since[rows]
        # The rate is that of all closed claims, so those with room left make up for those at their limit.
        scale = float(divide(count.sum(), count[rows].sum()))
        reopenings = Reopenings(rows, count[rows] * scale, np.ones(len(rows)), late.cost, history.room[rows])
    timing = timing_of(model, history, costs.mean, since_closure, scale)
    stratum = replace(stratum, open_costs=costs, reopenings=reopenings, timing=timing)
    rate = part.options.inflation.future_rate
    if rate == 0:
        return stratum
    return replace(revalued(stratum, timing, growth(rate, np.arange(timing.days + 1))), timing=timing.inflated(rate))


def revalued(stratum: Stratum, timing: Timing, value: Floats) -> Stratum:
    """Weigh reported claims' costs by `value` [day after the valuation day], each over its expected dates."""
    costs, reopenings = stratum.open_costs, stratum.reopenings
    factor = timing.payments.mean_value(value)
    worth = np.sum([stream.worth(value) for stream in (timing.payments, *timing.others)], axis=0)
    if reopenings is not None:
        reopenings = replace(reopenings, level=reopenings.level * timing.reopenings.mean_value(value))
    shift, room = worth - factor * costs.mean, stratum.open_room
    if room is not None:
        room = np.where(np.isfinite(room) & (factor > 0), np.nan_to_num(room, posinf=0.0) * factor + shift, np.inf)
    return replace(stratum, open_costs=costs.scaled(factor, shift), reopenings=reopenings, open_room=room)


def _choices(part: PreparedStratum, completion: Completion, model: RunoffModel | None) -> Choices:
    bands = tuple(round(start * part.clock.unit_days) for start in completion.estimate.bands.band_starts.tolist())
    choices = Choices(
        delay_bands=bands,
        rate_volatility=part.implied.rate.volatility if part.implied else None,
        size_delay_credibility=completion.size_delay_credibility,
        calendar_volatility=part.options.calendar_volatility,
    )
    if model is None:
        return choices
    chosen = choices.calendar_volatility
    return replace(
        choices,
        calendar_volatility=model.trend.volatility if chosen is None else chosen,
        tail_start_days=model.development.tail.start,
        tail_growth=model.development.tail.growth,
        trend=model.trend.rate,
        condition_credibility=model.conditions.credibility,
        after_closure=model.after_closure is not None,
    )


def with_draws(
    fitted: StratumFit, rng: np.random.Generator, calendar: Floats, tick: Callable[[float], None]
) -> Stratum:
    """Add draws of the fit's error. `calendar` [draw] is a standard normal that all strata share."""
    stratum, part, completion = fitted.stratum, fitted.part, fitted.completion
    reopened = None
    if stratum.reopenings is not None:
        claim, _, amount = late_payments(part.history)
        reopened = np.abs(sum_by(claim, amount, len(stratum.reported)))
    parts = Reweighting(
        np.where(part.in_time, part.delay, -1),
        completion.paid,
        completion.costs.mean,
        completion.refit() if completion.refit else None,
        None if fitted.effects else part.implied,
        reopened,
    )
    error = draw_fit_error(stratum, parts, part.clock, len(calendar), rng, tick)
    if fitted.effects is not None:
        error = with_effect_error(error, fitted.effects, rng)
    shock = calendar * (stratum.choices.calendar_volatility or 0.0) * np.sqrt(_walk_years(stratum.timing))
    if fitted.runoff is not None and part.options.method == "qed_runoff":
        shock += fitted.runoff.level_error * stratified_normals(rng, len(calendar), 1)[:, 0]
    return replace(stratum, error=with_level_error(error, shock))


def _walk_years(timing: Timing | None) -> float:
    """The variance of a unit random walk, averaged over the dates on which a steady book's reserve is paid."""
    if timing is None:
        return 1.0
    unpaid = np.cumsum(np.cumsum(np.abs(timing.new_claim[::-1])))
    return float((divide(unpaid, unpaid[-1]) ** 2).sum()) / YEAR_DAYS
