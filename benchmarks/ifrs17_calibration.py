"""Value simulated books a year apart: are past-service changes zero on average, and does 75% mean 75%?

    python -m benchmarks.ifrs17_calibration [--portfolios 400] [--policies 20000] [--draws 400] [SETTING ...]

A liability suffices if it is at least the true later payments with their handling, discounted on the opening curve.
"""

import argparse
from dataclasses import dataclass, replace

import numpy as np

from reserving import FitOptions, fit
from reserving.arrays import to_date
from reserving.ifrs17 import Basis, Curve, RiskOptions, measure, movement, project
from reserving.simulation import SETTINGS, simulate

OPENING = Basis(Curve((1, 5, 10), (0.02, 0.03, 0.035)), RiskOptions("confidence_level", 0.75), 0.04)
CLOSING = replace(OPENING, curve=Curve((1, 5, 10), (0.03, 0.035, 0.04)))


@dataclass(frozen=True)
class Findings:
    """Changes are shares of the mean opening present value."""

    past_service: float
    past_service_error: float
    sufficed: float
    sufficed_error: float
    risk_adjustment: float


def close_twice(model, policies, draws, seed):
    """The opening present value and risk adjustment, the past-service change, and the true present value."""
    book = simulate(replace(model, further_days=365), policies, np.random.SeedSequence(seed))
    start = model.valuation_day
    options = FitOptions("qed_runoff", to_date(start), model.limitation_days, draws=draws, seed=seed[-1])
    opening = measure(project(fit(book, options), ()), OPENING)
    # The closing risk adjustment is not studied, so the fewest draws will do.
    closing = measure(project(fit(book, replace(options, valuation_date=None, draws=100)), ()), CLOSING)
    lines = movement(opening.balance, closing.balance, book.payments, book.claims.row).present_value
    payments = book.payments
    later = (payments.day > start) & (book.claims.occurrence[payments.claim] <= start)
    true = OPENING.loading * payments.amount[later] @ OPENING.curve.factors(payments.day[later] - start)
    return opening.present_value.sum(), opening.risk.amount, (lines["experience"] + lines["re_estimation"]).sum(), true


def study(model, portfolios, policies, draws, seed):
    runs = [close_twice(model, policies, draws, (seed, index)) for index in range(portfolios)]
    value, risk, change, true = np.array(runs).T
    sufficed = float((true <= value + risk).mean())
    return Findings(
        change.mean() / value.mean(),
        change.std(ddof=1) / np.sqrt(portfolios) / value.mean(),
        sufficed,
        np.sqrt(sufficed * (1 - sufficed) / portfolios),
        risk.mean() / value.mean(),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("settings", nargs="*", metavar="SETTING", help=f"of {', '.join(SETTINGS)}")
    for name, default in (("portfolios", 400), ("policies", 20_000), ("draws", 400), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    if unknown := set(given.settings) - set(SETTINGS):
        parser.error(f"There is no setting {min(unknown)}.")
    print("| Setting | Past service | The 75% level sufficed | Risk adjustment |\n|---|---|---|---|")
    for name in given.settings or ("at_once", "instalments_large_later"):
        found = study(SETTINGS[name], given.portfolios, given.policies, given.draws, given.seed)
        print(
            f"| `{name}` | {found.past_service:+.2%} ± {found.past_service_error:.2%} "
            f"| {found.sufficed:.1%} ± {found.sufficed_error:.1%} | {found.risk_adjustment:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
