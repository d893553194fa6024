"""How long registers take to read, as ratios from one run.

    python -m benchmarks.reading [--policies N] [--repeats N] [--dialects]
    python -m benchmarks.reading --ledger ROWS

`bare` is polars parsing the same CSV files and nothing else. `plain` is the least that a correct reader of clean
files must do: text to dates and numbers, and the rules between the tables. It knows no other dialect, and
misses short rows. `reader` is what the service does, and `stored` adds the hash and the Parquet blobs.

`--ledger` instead sets one ledger against the same claims and payments as two tables, in processor time.
"""

import argparse
import gzip
import resource
import time
from collections.abc import Callable
from datetime import date

import numpy as np
import polars as pl

from benchmarks.timing import fastest
from reserving.arrays import to_date
from reserving.frames import portfolio_from_frames
from reserving.frames.inputs import KINDS
from reserving.portfolio import Portfolio
from reserving.simulation import PAPER_POLICIES, PAPER_SIZED, simulate, to_frames
from service.snapshots.reading import Reading, read_portfolio
from service.snapshots.storage import content_hash, to_blobs

Files = dict[str, bytes]


def read_plain(files: Files, valuation_date: date) -> Portfolio:
    frames = {}
    for table, data in files.items():
        text = pl.read_csv(data, infer_schema=False)
        kinds = {name: KINDS[table].get(name) for name in text.columns}
        frames[table] = text.with_columns(
            *(pl.col(name).str.to_date("%Y-%m-%d", cache=False) for name in kinds if kinds[name] == "date"),
            *(pl.col(name).cast(pl.Float64) for name in kinds if kinds[name] == "number"),
        )
    return portfolio_from_frames(**frames, valuation_date=valuation_date)


def read_and_pack(files: Files, valuation_date: date) -> int:
    reading = Reading(valuation_date)
    content = reading.read(files)
    content_hash(content, None)
    return sum(len(blob.data) for blob in to_blobs(content, reading.skipped))


def other_dialects(frames: dict[str, pl.DataFrame]) -> dict[str, Files]:
    writers: dict[str, Callable[[pl.DataFrame], bytes]] = {
        "quoted, CRLF": lambda frame: frame.write_csv(quote_style="always", line_terminator="\r\n").encode(),
        "31.12.2021; 1,5": lambda frame: frame.write_csv(
            separator=";", decimal_comma=True, date_format="%d.%m.%Y"
        ).encode(),
        "gzip": lambda frame: gzip.compress(frame.write_csv().encode(), 1),
        "JSON": lambda frame: frame.write_json().encode(),
    }
    return {name: {table: write(frame) for table, frame in frames.items()} for name, write in writers.items()}


def compare_ledger(rows: int, repeats: int) -> None:
    """With three payments to a claim, in the two orders that ledgers come in."""
    rng, count = np.random.default_rng(1), rows // 3
    occurrence = rng.integers(16_000, 19_500, count)
    report = occurrence + rng.integers(0, 200, count)
    days = {
        "occurrence_date": occurrence,
        "report_date": report,
        "settlement_date": report + rng.integers(0, 600, count),
    }
    claims = pl.DataFrame(days).cast(pl.Date).with_columns(claim_id=pl.format("C{}", pl.int_range(pl.len()) + 10**7))
    owner = np.sort(np.append(np.arange(count), rng.integers(0, count, rows - count)))
    by_claim = claims[owner].with_columns(
        payment_date=pl.Series(report[owner] + rng.integers(0, 100, rows)).cast(pl.Date),
        amount=pl.Series(rng.lognormal(6, 1, rows).round(2)),
    )
    for order, ledger in (("claim", by_claim), ("date", by_claim.sort("payment_date"))):
        separate = {"claims": claims, "payments": ledger.select("claim_id", "payment_date", "amount")}
        seconds = []
        for frames in (separate, {"claims": ledger}):
            files, taken = {table: frame.write_csv().encode() for table, frame in frames.items()}, []
            for _ in range(repeats):
                start = time.process_time()
                read_portfolio(**files, valuation_date=date(2024, 12, 31))
                taken.append(time.process_time() - start)
            seconds.append(min(taken))
        print(
            f"By {order}: two tables {seconds[0]:.2f} s, ledger {seconds[1]:.2f} s, ratio {seconds[1] / seconds[0]:.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--policies", type=int, default=PAPER_POLICIES)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--dialects", action="store_true", help="also time files that are not clean CSV")
    parser.add_argument("--ledger", type=int, metavar="ROWS", help="time a ledger of so many rows instead")
    arguments = parser.parse_args()
    if arguments.ledger:
        compare_ledger(arguments.ledger, arguments.repeats)
        return

    portfolio = simulate(PAPER_SIZED, arguments.policies, seed=1).as_of()
    day, frames = to_date(portfolio.valuation_day), to_frames(portfolio)
    files = {table: frame.write_csv().encode() for table, frame in frames.items()}
    sizes = ", ".join(f"{frame.height:,} {table}" for table, frame in frames.items())
    print(f"{sizes}; {sum(map(len, files.values())) / 1e6:.0f} MB of CSV")
    tasks: dict[str, Callable[[], object]] = {
        "bare": lambda: [pl.read_csv(data) for data in files.values()],
        "plain": lambda: read_plain(files, day),
        "reader": lambda: read_portfolio(**files, valuation_date=day),
        "stored": lambda: read_and_pack(files, day),
    }
    for name, written in (other_dialects(frames) if arguments.dialects else {}).items():
        tasks[name] = lambda written=written: read_portfolio(**written, valuation_date=day)
    del portfolio, frames

    seconds = fastest(tasks, arguments.repeats)
    print(f"{'':16} {'seconds':>8} {'/ bare':>8} {'/ plain':>8}")
    for name, taken in seconds.items():
        print(f"{name:16} {taken:8.3f} {taken / seconds['bare']:8.2f} {taken / seconds['plain']:8.2f}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
    print(f"Peak memory, the simulation included: {peak:.2f} GiB")


if __name__ == "__main__":
    main()
