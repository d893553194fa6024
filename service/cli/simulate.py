"""qed simulate"""

import shlex
from pathlib import Path
from typing import Annotated, Literal

import typer

from service.cli._files import Overwrite, check_output, using, write
from service.cli._operating import fail
from service.cli._terminal import say

Size = Annotated[int, typer.Option(min=1, max=20_000_000, help="The number of policies.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same portfolio.")]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        help="A kind of changing book, such as seasonal, storm or backlog. Repeat it to mix kinds.",
        metavar="KIND",
    ),
]


def command(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("sample"),
    size: Size = 30_000,
    seed: Seed = 0,
    overwrite: Overwrite = False,
    kinds: Kinds = None,
    exposure: Annotated[
        Literal["policies", "table", "none"],
        typer.Option(help="Write the policies, a quarterly exposure table in their place, or neither."),
    ] = "policies",
) -> None:
    """Write sample registers, and the settings of a closing for `qed close`."""
    from reserving import ReservingError
    from reserving.arrays import to_date
    from reserving.simulation import PAPER_SIZED, model_of, simulate, to_frames, true_runoff, with_exposure
    from service.cli._closing.sample import CLOSING, sample_settings

    try:
        portfolio = with_exposure(simulate(model_of(*kinds) if kinds else PAPER_SIZED, size, seed), exposure)
    except ReservingError as error:
        fail(error.message)
    frames = to_frames(portfolio.as_of())
    paths = {name: out / f"{name}.csv" for name in portfolio.tables()}
    settings = sample_settings(portfolio.as_of(), {name: path.name for name, path in paths.items()})
    with using(out, "made a folder"):
        out.mkdir(parents=True, exist_ok=True)
    for path in (*paths.values(), *(out / name for name in settings)):
        check_output(path, overwrite)
    for name, path in paths.items():
        write(path, frames[name].write_csv().encode(), overwrite)
        say(f"Wrote {path} ({frames[name].height:,} rows)", wrap=False)
    for name, text in settings.items():
        write(out / name, text.encode(), overwrite)
        say(f"Wrote {out / name}", wrap=False)
    say(f"To close its books, run: {shlex.join(['qed', 'close', str(out / CLOSING)])}", wrap=False)
    day = to_date(portfolio.valuation_day)
    say(f"After {day}, this book goes on to pay {true_runoff(portfolio).reserve:,.0f} on losses that had occurred.")
    say("To estimate that from the files, run:")
    starts = {"closed_from": portfolio.closed_from, "reported_from": portfolio.reported_from}
    values = paths | {name: to_date(first) for name, first in starts.items() if first is not None}
    flags = [part for name, value in values.items() for part in (f"--{name.replace('_', '-')}", str(value))]
    say(shlex.join(["qed", "reserve", *flags, "--valuation-date", str(day)]), wrap=False)
