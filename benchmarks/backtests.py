"""Back-test the methods on outside claim histories, with default settings. Exits with 1 if a target is missed.

    python -m benchmarks.backtests PATH
    python -m benchmarks.backtests --simulated BOOKS

PATH holds `cases.csv` (set, valuation_date, horizon_end, actual, and two reference forecasts, chain_ladder_yearly
and chain_ladder_fine), and for each set a folder with `claims.csv.gz` and `payments.csv.gz`. The output is the
block of tables in docs/backtests.md. `--simulated` instead counts how often the intervals of qed_runoff hold what
followed, in so many simulated books of each kind.
"""

import argparse
import csv
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from statistics import fmean

from reserving import FitOptions
from reserving.arrays import to_date
from reserving.backtest import backtest, plan_backtest
from reserving.backtest.forecasts import MEASURES
from reserving.simulation import SETTINGS, simulate
from service.snapshots.reading import read_portfolio

LADDERS = ("chain_ladder_year", "chain_ladder_quarter")
METHODS = ("qed_runoff", *LADDERS, "qed")
TITLES = ("`qed_runoff`", "Chain ladder, years", "Chain ladder, quarters", "`qed`")
REFERENCES = ("chain_ladder_yearly", "chain_ladder_fine")
END_OF_TIME = date(2099, 12, 31)  # for a history that is complete, so that the whole reserve falls due
TARGET, MARGIN = 0.16, 0.02
POLICIES, HORIZON_DAYS = 5000, (30, 365)


def run(folder, row):
    """Each method's score on what was paid."""
    portfolio = read_portfolio(
        (folder / "claims.csv.gz").read_bytes(),
        payments=(folder / "payments.csv.gz").read_bytes(),
        valuation_date=date.fromisoformat(row["horizon_end"]) if row["horizon_end"] else END_OF_TIME,
    )
    result = backtest(portfolio, plan_backtest(portfolio, [date.fromisoformat(row["valuation_date"])], METHODS))
    for case in result.cases:
        where = f"{row['set']} on {row['valuation_date']}"
        if case.failure:
            sys.exit(f"{where}: {case.method} failed. {case.failure.message}")
        if abs(case.actual["paid"] - float(row["actual"])) > 1:
            sys.exit(f"{where}: {case.actual['paid']:,.0f} was paid, but cases.csv says {row['actual']}.")
    return {case.method: case.scores["paid"] for case in result.cases}


def table(header, rows):
    print("| " + " | ".join(header) + " |\n|---|" + "---:|" * (len(header) - 1))
    print("".join("| " + " | ".join(row) + " |\n" for row in rows))


def verdict(score):
    return "none" if score.hit is None else "hit" if score.hit else "too high" if score.error > 0 else "too low"


def hits(cases, method):
    found = [scores[method].hit for _, scores in cases if scores[method].hit is not None]
    return f"{sum(found)} of {len(found)}"


def simulated(books):
    rows = []
    for number, name in enumerate(("at_once", "instalments_large_later")):
        model, found = replace(SETTINGS[name], further_days=max(HORIZON_DAYS)), {days: [] for days in HORIZON_DAYS}
        cut = to_date(model.valuation_day)
        for seed in range(number * books, (number + 1) * books):
            book = simulate(model, POLICIES, seed)
            for days, scores in found.items():
                plan = plan_backtest(book, [cut], ["qed_runoff"], cut + timedelta(days))
                scores.append(backtest(book, plan, FitOptions("qed_runoff", seed=seed)).cases[0].scores)
        rows += [
            (f"`{name}`", f"{days} days", *(f"{fmean(score[key].hit for score in scores):.0%}" for key in MEASURES))
            for days, scores in found.items()
        ]
    table(("Simulated book", "Horizon", *(f"`{measure}`" for measure in MEASURES)), rows)


def histories(path):
    with (path / "cases.csv").open() as file:
        cases = [(row, run(path / row["set"], row)) for row in csv.DictReader(file)]
    with_interval = METHODS[:3]
    interval_titles = ("Predictive 90%", "Mack 90%, years", "Mack 90%, quarters")

    print("### Every case\n")
    table(
        ("Set", "Valuation date", "Actual", *TITLES, *interval_titles),
        [
            (
                row["set"],
                row["valuation_date"],
                f"{float(row['actual']):,.0f}",
                *(f"{scores[method].relative_error:+.1%}" for method in METHODS),
                *(verdict(scores[method]) for method in with_interval),
            )
            for row, scores in cases
        ],
    )

    sets = {row["set"]: [case for case in cases if case[0]["set"] == row["set"]] for row, _ in cases}
    errors = {
        name: {method: fmean(abs(scores[method].relative_error) for _, scores in own) for method in METHODS}
        for name, own in sets.items()
    }
    overall = {method: fmean(own[method] for own in errors.values()) for method in METHODS}
    print("### Mean absolute error, and interval hits\n")
    table(
        ("Set", *TITLES, *interval_titles),
        [
            (name, *(f"{error[method]:.1%}" for method in METHODS), *(hits(own, method) for method in with_interval))
            for name, own, error in [
                *((name, sets[name], errors[name]) for name in sets),
                ("**Over the sets**", cases, overall),
            ]
        ],
    )

    behind = {}
    for name, own in sets.items():
        listed = [fmean(abs(float(row[key]) / float(row["actual"]) - 1) for row, _ in own) for key in REFERENCES]
        behind[name] = errors[name]["qed_runoff"] - min(*listed, *(errors[name][method] for method in LADDERS))
    worst = max(behind, key=behind.get)
    lost = sum(abs(scores["qed_runoff"].error) > min(abs(scores[key].error) for key in LADDERS) for _, scores in cases)
    accurate, never_far_behind = overall["qed_runoff"] <= TARGET, behind[worst] <= MARGIN
    print(f"- `qed_runoff` is further off than the better of the two chain ladders in {lost} of {len(cases)} cases.")
    print(f"- Its target of at most {TARGET:.0%} over the sets is {'met' if accurate else 'MISSED'}.")
    print(
        f"- Its target of no set over {100 * MARGIN:.0f} points worse than that set's best chain ladder is "
        f"{'met' if never_far_behind else 'MISSED'}. It compares least well on {worst}, where its error is "
        f"{100 * abs(behind[worst]):.1f} points {'higher' if behind[worst] > 0 else 'lower'}."
    )
    return 0 if accurate and never_far_behind else 1


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("path", type=Path, nargs="?")
    source.add_argument("--simulated", type=int, metavar="BOOKS")
    arguments = parser.parse_args()
    return histories(arguments.path) if arguments.path else simulated(arguments.simulated)


if __name__ == "__main__":
    sys.exit(main())
