"""Writes docs/fit-options.md from the declarations: `python -m reserving.options.reference`."""

import json
from dataclasses import MISSING

from reserving.options.declaration import Declared, declared, dotted, in_words, leaves
from reserving.options.fit import FitOptions

_INTRODUCTION = """\
<!-- Written by `make reference`, from the declarations in reserving/options. -->
# Options of a fit

These are the fields of `POST /v1/fits` and of `reserving.FitOptions`. A back-test takes them too, apart from `method`
and `valuation_date`. `qed reserve` has a [flag](command-line.md#qed-reserve) for each. An option that is not set is
left to the data, and the fit's `choices` show what it became.

A value that is out of bounds or misspelt is refused with `invalid_option` or `invalid_request`. An option that is set
and lacks what it needs, or that the data overrule, gives the warning `option_not_used`, so one set of options can
serve several methods. With a prior fit, the options that the prior was estimated with hold, and one that differs from
them gets that warning. A grouped sample takes only `qed`, by day, at its own date, without inflation or strata.
"""


def page() -> str:
    """The page as Markdown: a table of the plain options, and one for each group."""
    items = declared(FitOptions)
    sections = [_INTRODUCTION, _table([(item,) for item in items if not item.is_group])]
    for group in (item for item in items if item.is_group):
        sections += [f"## `{group.name}`\n", f"{group.option.description}\n", _table([*leaves(group.hint, (group,))])]
    return "\n".join(sections)


def _table(paths: list[tuple[Declared, ...]]) -> str:
    rows = [("Option", "Values", "Default", "Meaning")]
    for path in paths:
        item = path[-1]
        values = in_words(item.hint, item.option.within)
        unset = item.default is None
        default = "required" if item.default is MISSING else "not set" if unset else f"`{json.dumps(item.default)}`"
        rows.append((f"`{dotted(path)}`", values, default, item.option.description))
    header, *lines = (f"| {' | '.join(row)} |\n" for row in rows)
    return "".join([header, "|---|---|---|---|\n", *lines])


if __name__ == "__main__":
    print(page(), end="")
