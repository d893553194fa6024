"""The named warnings of a fit."""

from collections.abc import Iterator

import numpy as np

from reserving.arrays import NEVER, UNDATED, divide
from reserving.errors import Notice
from reserving.fitting.homogeneity import homogeneity_notices
from reserving.fitting.result import Fit, Stratum
from reserving.fitting.stratum import StratumFit
from reserving.options import FitOptions
from reserving.portfolio import Portfolio
from reserving.runoff.development import Development

THIN_CLAIMS = 100
MATERIAL = 0.1
"""A difference of this share is worth a warning."""

UNSEEN_SHARE = 0.05
"""Warn when more than this share of claims is expected to stay open for longer than any has been watched."""

TAIL_SHARE = 0.4
"""Warn when more than this share of the outstanding reserve falls in the run-off's pooled tail."""


def in_stratum(options: FitOptions, key: tuple[str, ...]) -> str:
    """A prefix that names the stratum, if there are strata."""
    named = ", ".join(f"{name} '{value}'" for name, value in zip(options.stratify_by, key, strict=True))
    return f"In {named}: " if named else ""


def of_fit(fit: Fit, known: Portfolio, fits: list[StratumFit], prior: Fit | None) -> tuple[Notice, ...]:
    found = [
        *known.notices,
        *_of_inputs(fit, known),
        *_of_terms(fit, known, prior),
        *_against_runoff(fit, fits),
    ]
    if prior is not None:
        found.append(
            Notice(
                "prior_fit",
                f"The distribution is that of a fit at {prior.valuation_date}, in the prices of that day. This "
                "portfolio's own claims do not change it.",
            )
        )
    if not fits:
        found.append(Notice("no_claims", "Nothing was known on the valuation date, so the reserve is zero."))
    for fitted in fits:
        own = [
            *of_estimate(fitted.stratum, fitted.completion.beyond_data, prior is not None),
            *_of_book(fitted, prior is not None),
        ]
        if prior is None:
            own += homogeneity_notices(fitted.book, fitted.stratum, fit.segments)
        prefix = in_stratum(fit.options, fitted.stratum.key)
        found += [Notice(notice.code, prefix + notice.message) for notice in own]
    return tuple(found)


def of_estimate(stratum: Stratum, beyond_data: int, from_prior: bool) -> Iterator[Notice]:
    reported, convergence = stratum.reported, stratum.estimate.convergence
    settled = reported.count[reported.settlement != NEVER].sum()
    if not len(stratum.estimate.law.sizes):
        yield Notice(
            "no_claims",
            "No claim has been reported in time, so IBNR is zero. That shows no more than a lack of data.",
        )
    elif settled < THIN_CLAIMS and not from_prior:
        yield Notice(
            "thin_data",
            f"Only {settled:.0f} claims are settled, so the estimate is rough. Read its range from the predictive law.",
        )
    if not convergence.converged:
        yield Notice(
            "not_converged",
            f"The estimate still changed by {convergence.change:.1e} of the claim mass after {convergence.iterations} "
            "steps.",
        )
    if beyond_data and not from_prior:
        rule = (
            "They take the slowest settled claims that are large enough, or cost nothing more if none is."
            if stratum.settlement
            else "They take the mean of all larger settled sizes, or their band's largest amount if there is none."
        )
        yield Notice(
            "open_tail",
            f"{beyond_data} open claims lie beyond every settled claim like them, so the tail of sizes is unknown. "
            f"{rule}",
        )


def _of_book(fitted: StratumFit, from_prior: bool) -> Iterator[Notice]:
    book, stratum = fitted.book, fitted.stratum
    history, limitation = book.history, book.options.limitation_days
    if late := int((~book.in_time).sum()):
        yield Notice(
            "reported_after_limitation",
            f"{late} claims were reported more than {limitation} days after they occurred. They count in paid and "
            "outstanding, but IBNR expects no more such claims.",
        )
    if from_prior or not book.in_time.any():
        return
    oldest, longest = book.clock.valuation_day - int(book.cover.first.min()), int(history.delay_days.max())
    if limitation is not None and limitation > oldest:
        yield Notice(
            "unseen_tail",
            f"The limitation period of {limitation} days exceeds the oldest age, {oldest} days. Later reports cannot "
            "be seen in the data, and IBNR leaves them out.",
        )
    elif limitation is None and longest > oldest / 2:
        yield Notice(
            "unseen_tail",
            f"Delays reach {longest} days in a history of {oldest} days, so longer ones are likely. IBNR leaves them "
            "out.",
        )
    if stratum.runoff is not None:
        yield from _of_runoff_tail(fitted, stratum.runoff.development)


def _of_runoff_tail(fitted: StratumFit, development: Development) -> Iterator[Notice]:
    history, start = fitted.book.history, development.tail.start
    watched = int(history.duration.max())
    if (unseen := development.closures[watched + 1 :].sum()) > UNSEEN_SHARE:
        yield Notice(
            "unseen_settlement_tail",
            f"About {unseen:.0%} of claims will stay open for longer than the {watched} days seen so far. Their "
            "cost and dates are extrapolated from the slowest claims.",
        )
    costs = np.abs(fitted.completion.costs.mean)
    share = float(divide(development.tail_share(history.duration[history.is_open]) @ costs, costs.sum()))
    if fitted.book.options.method == "qed_runoff" and share > TAIL_SHARE:
        slowest = np.count_nonzero(history.duration[~history.is_open] >= start)
        yield Notice(
            "rests_on_tail",
            f"About {share:.0%} of the outstanding reserve falls due {start} days or more after the report, and rests "
            f"on the {slowest} claims that have closed so late. Such a reserve tends to be low, and its predictive "
            "range too narrow. Review the oldest open claims, and try other values of runoff.tail_growth.",
        )


def _of_inputs(fit: Fit, known: Portfolio) -> Iterator[Notice]:
    options, claims = fit.options, known.claims
    if not fit.has_policies:
        yield Notice(
            "no_policies",
            "Without policies, the claim rate comes from the claims themselves and borrows from neighbouring periods. "
            "There is no premium or frequency, and a recent change in the size of the book is seen late.",
        )
    if not fit.no_timing and options.method != "qed_runoff" and len(claims):
        yield Notice(
            "borrowed_timing",
            f"{options.method} gives no payment dates. Its payment schedule borrows those of qed_runoff.",
        )
    if known.payments is None and (options.inflation.rate or options.inflation.index):
        yield Notice(
            "assumed_payment_dates",
            "Without a payments table, inflation runs from a closed claim's settlement (its report if that is "
            "undated), and from half-way through an open claim's life.",
        )
    if not fit.no_timing and (undated := int((claims.settlement == UNDATED).sum())):
        yield Notice(
            "assumed_closure_dates",
            f"{undated} claims closed without payment or date are taken as closed when reported.",
        )
    if known.payments is None and options.method == "qed_runoff" and len(claims):
        yield Notice(
            "no_payments_table",
            "Without a payments table, an open claim costs what closed claims of a longer duration did, less what it "
            "has been paid, and the rest is dated at its settlement.",
        )
    if options.draws and any(stratum.error is None for stratum in fit.strata):
        yield Notice("no_draws", "The prior fit has no draws, so this fit has no predictive law.")


def _of_terms(fit: Fit, known: Portfolio, prior: Fit | None) -> Iterator[Notice]:
    claims, policies = known.claims, known.policies
    if policies is None or not len(policies):
        return
    smallest = float((prior or fit).terms.deductible.min())
    if smallest > 0:
        yield Notice(
            "losses_below_deductible",
            f"Losses of {smallest:,.2f} or less, the smallest deductible, were never visible. They have no mass in "
            "the estimate.",
        )
    if fit.terms.rounded:
        yield Notice(
            "terms_rounded",
            f"The book's many deductibles and limits are taken in {len(fit.terms)} classes, each at its mean.",
        )
    deductible, limit = policies.deductible[claims.policy], policies.limit[claims.policy]
    if differing := int(((claims.deductible != deductible) | (claims.limit != limit)).sum()):
        yield Notice(
            "claim_terms_differ",
            f"{differing} claims have other terms than their policies. A claim's own limit caps its reserve; sizes "
            "and IBNR follow the policies' terms.",
        )
    if above := int((claims.paid > limit * (1 + 1e-9)).sum()):
        yield Notice(
            "paid_above_limit",
            f"{above} claims were paid more than their policy's limit. Reserves stay within limits.",
        )
    if fit.terms.franchise and (below := int((~claims.is_open & (claims.paid > 0) & (claims.paid < deductible)).sum())):
        yield Notice(
            "paid_within_franchise",
            f"{below} settled claims were paid less than their franchise. Their size is taken as the franchise.",
        )


def _against_runoff(fit: Fit, fits: list[StratumFit]) -> Iterator[Notice]:
    if fit.options.method == "qed_runoff" or fit.no_timing or not fits:
        return
    others = [fitted.runoff_outstanding() for fitted in fits]
    other = sum(value or 0.0 for value in others)
    own, variance = np.sum([np.sum(stratum.outstanding(), axis=1) for stratum in fit.strata], axis=0)
    if None not in others and abs(own - other) > max(MATERIAL * abs(other), np.sqrt(variance) / 2):
        yield Notice(
            "outstanding_differs_from_runoff",
            f"The outstanding reserve is {own:,.2f} by {fit.options.method} and {other:,.2f} by qed_runoff. The "
            "paper's rule fails when claims are paid in instalments or large ones settle later; a back-test shows "
            "which suits.",
        )
