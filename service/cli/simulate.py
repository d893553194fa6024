"""qed simulate"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from service.cli._files import Overwrite, check_output, using, write
from service.cli._reading import TABLES
from service.cli._terminal import say

Size = Annotated[int, typer.Option(min=1, max=20_000_000, help="The number of policies.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same portfolio.")]


def command(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("sample"),
    size: Size = 30_000,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write sample registers: policies.csv, claims.csv and payments.csv."""
    from reserving.arrays import to_date
    from reserving.simulation import PAPER_SIZED, simulate, to_frames, true_runoff

    paths = {name: out / f"{name}.csv" for name in TABLES}
    with using(out, "made a folder"):
        out.mkdir(parents=True, exist_ok=True)
    for path in paths.values():
        check_output(path, overwrite)
    portfolio = simulate(PAPER_SIZED, size, seed)
    frames = to_frames(portfolio.as_of())
    for name, path in paths.items():
        write(path, frames[name].write_csv().encode(), overwrite)
        say(f"Wrote {path} ({frames[name].height:,} rows)", wrap=False)
    day = to_date(portfolio.valuation_day)
    say(f"After {day}, this book goes on to pay {true_runoff(portfolio).reserve:,.0f} on losses that had occurred.")
    say("To estimate that from the files, run:")
    flags = [part for name, path in paths.items() for part in (f"--{name}", str(path))]
    say(shlex.join(["qed", "reserve", *flags, "--valuation-date", str(day)]), wrap=False)
