"""The commented settings files that `qed simulate` writes: a closing, and the one of a quarter before."""

from collections.abc import Mapping
from datetime import date, timedelta

import numpy as np

from reserving import Portfolio
from reserving.arrays import to_date
from reserving.periods import add_months

CLOSING, PREVIOUS = "closing.toml", "previous.toml"
MOST_LINES = 3
RETAINED_SHARE = 0.95
"""The sample's layer starts where this share of the claims have been paid in full."""


def sample_settings(known: Portfolio, files: Mapping[str, str]) -> dict[str, str]:
    """The text of both files, by their names. `files` has the file of each table, in the same folder."""
    today, before = to_date(known.valuation_day), to_date(int(add_months(known.valuation_day, -3)))
    return {PREVIOUS: _text(known, files, before, today), CLOSING: _text(known, files, today, today)}


def _text(known: Portfolio, files: Mapping[str, str], day: date, drawn_on: date) -> str:
    is_latest = day == drawn_on
    starts = {"closed_from": known.closed_from, "reported_from": known.reported_from}
    registers = [f'{table} = "{name}"' for table, name in files.items()]
    registers += [f"{name} = {to_date(first)}" for name, first in starts.items() if first is not None]
    registers += [f"{'# ' * is_latest}drawn_on = {drawn_on}  # If that is later than the valuation date."]
    lines, newline = _lines(known), "\n"
    retention = max(float(f"{np.quantile(np.append(known.claims.paid, 1.0), RETAINED_SHARE):.1g}"), 1.0)
    beside = 'methods = [{ method = "fit" }, { method = "chain_ladder", weight = 0 }]'
    others = "".join(f'\n[[lines]]\nname = "{name}"\nwhere = {where}\n{beside}\n' for name, where in lines[1:])
    previous = f'previous = "{PREVIOUS}"' if is_latest else '# previous = "earlier.toml"'
    adjustment = f"""
# Judgement, with its reason: an event load, an amount on a year (occurrence_year and amount),
# or what one claim will still cost (claim_id and estimate).
[[adjustments]]
line = "{lines[0][0]}"
occurrence_date = {day - timedelta(days=3)}
amount = {retention:.0f}
reason = "An example: a storm in the last week, of which few claims are in yet"
by = "Reserving actuary"
"""
    movement = """
# From the previous closing to this one, and the journal.
[movement]
# claims_handling_paid = 25000  # The period's actual costs. By default the rate above.
# accounts = { cash = "1000" }  # Your own code for each role that journal.csv names.
"""
    return f"""\
# One closing. Run it with:  qed close {CLOSING if is_latest else PREVIOUS}
# For the next one, copy this file, name this one as its previous, and change the dates and files.
# Paths are relative to this file. docs/command-line.md describes every table.

name = "Sample book, {day.year} Q{(day.month + 2) // 3}"
valuation_date = {day}
currency = "EUR"
{previous}  # The last closing's file, or the id of its valuation.
# correlation = 0.25  # Between lines. Parts of one fit keep that fit's own dependence without it.

# The files, and any options for reading them. `qed reserve --dry-run` shows how they are read.
[registers]
{newline.join(registers)}
# date_order = "dmy"
# columns.claims.paid = "Net Paid"

# Any option of a fit. A line may have its own [lines.fit] and [lines.registers].
[fit]
method = "qed_runoff"
# inflation.future_rate = 0.03

# Each line weighs its methods, and takes the fit alone if it names none. One of weight 0 is only shown.
[[lines]]
name = "{lines[0][0]}"
where = {lines[0][1]}
methods = [
  {{ method = "fit", weight = 0.75 }},
  {{ method = "chain_ladder", step = "year", weight = 0.25 }},
]
{others}{adjustment * is_latest}
# Treaties apply in this order. A quota share has type = "quota_share" and a share.
[[treaties]]
name = "Excess of loss"
type = "excess_of_loss"
retention = {retention:.0f}
limit = {4 * retention:.0f}

# Spot rates on the valuation date. These are made up. In their place, give file = "curve.csv",
# or EIOPA's workbook with volatility_adjustment = false.
[curve]
rate_unit = "percent"
points = [{{ term = 1, rate = {2.2 if is_latest else 2.5} }}, {{ term = 5, rate = 2.2 }}, {{ term = 10, rate = 2.3 }}]

# IFRS 17. Without this table and the curve, the closing ends with the valuation.
[measurement]
by = ["line", "occurrence_year"]
risk_adjustment = {{ method = "confidence_level", level = 0.75 }}
claims_handling_rate = 0.04
non_performance = [{{ default_probability = 0.005, loss_given_default = 0.5 }}]  # Of the reinsurers.
development_years = 3  # Each costs a fit. The standard asks for up to ten.
{movement * is_latest}"""


def _lines(known: Portfolio) -> list[tuple[str, str]]:
    """Each line's name and its `where`: the values of the last segment, if they are few and all have claims."""
    segments = known.segments
    values = sorted({label[-1] for label in segments.labels}) if segments.names else []
    claimed = {segments.labels[each][-1] for each in np.unique(known.claims.segment).tolist()} if values else set()
    if not 1 < len(values) <= MOST_LINES or claimed != set(values):
        return [("all", "[]")]
    return [(value, f'["{segments.names[-1]}:{value}"]') for value in values]
