"""Speed beside chainladder-python, in one process. Needs `make peers`.

    python -m benchmarks.peer_speed

From the same CSV bytes of claims and payments to reserves: we check them and fit, and the peer builds a quarterly
triangle and runs Mack. Neither is given the policies. Then 1,000 predictive draws beside its 1,000-draw bootstrap.
Times are CPU seconds, with one BLAS thread for both.
"""

import os

from service.processes import ONE_BLAS_THREAD

os.environ.update(ONE_BLAS_THREAD)  # As in workers, and before numpy is imported.

import io
import time
import warnings
from collections.abc import Callable

import chainladder as cl
import pandas as pd

from benchmarks.timing import fastest
from reserving import FitOptions, fit, quantiles, reserves
from reserving.arrays import to_date
from reserving.simulation import PAPER_POLICIES, PAPER_SIZED, simulate, to_frames
from service.snapshots.reading import read_portfolio

DAY = to_date(PAPER_SIZED.valuation_day)


def registers(policies: int) -> dict[str, bytes]:
    frames = to_frames(simulate(PAPER_SIZED, policies, seed=1).as_of())
    return {table: frames[table].write_csv().encode() for table in ("claims", "payments")}


def peer_triangle(files: dict[str, bytes]) -> cl.Triangle:
    claims = pd.read_csv(io.BytesIO(files["claims"]), usecols=["claim_id", "occurrence_date"], parse_dates=[1])
    payments = pd.read_csv(io.BytesIO(files["payments"]), parse_dates=["payment_date"]).merge(claims, on="claim_id")
    triangle = cl.Triangle(
        payments, origin="occurrence_date", development="payment_date", columns="amount", cumulative=False
    )
    return triangle.grain("OQDQ").incr_to_cum()


def peer_mack(files: dict[str, bytes]) -> tuple[float, object]:
    mack = cl.MackChainladder().fit(peer_triangle(files))
    return float(mack.ibnr_.sum()), mack.total_mack_std_err_


def our_reserve(files: dict[str, bytes], method: str, reserves_only: bool = False) -> float:
    portfolio = read_portfolio(**files, valuation_date=DAY)
    return float(reserves(fit(portfolio, FitOptions(method, draws=0), reserves_only=reserves_only)).reserve.mean[0])


def show(title: str, seconds: dict[str, float]) -> None:
    print(title)
    for name, taken in seconds.items():
        print(f"  {name:18} {taken:7.3f} s   peer / this {seconds['peer'] / taken:5.2f}")


def from_bytes(policies: int, repeats: int) -> None:
    files = registers(policies)
    tasks = {method: lambda method=method: our_reserve(files, method) for method in ("qed", "qed_runoff")}
    tasks["qed, reserves only"] = lambda: our_reserve(files, "qed", reserves_only=True)
    show(
        f"CSV bytes to reserves, the claims of {policies:,} policies",
        fastest({"peer": lambda: peer_mack(files)} | tasks, repeats, time.process_time),
    )


def draws() -> None:
    files = registers(PAPER_POLICIES)
    triangle, portfolio = peer_triangle(files), read_portfolio(**files, valuation_date=DAY)

    def bootstrap() -> object:
        samples = cl.BootstrapODPSample(n_sims=1000, random_state=1).fit_transform(triangle)
        return cl.Chainladder().fit(samples).ibnr_.sum("origin").values

    def predictive(method: str) -> object:
        return quantiles(fit(portfolio, FitOptions(method, draws=1000)), "reserve", [0.995], "predictive")

    tasks: dict[str, Callable[[], object]] = {"peer": bootstrap}
    for method in ("qed", "qed_runoff"):
        tasks[method] = lambda method=method: predictive(method)
    show("1,000 draws, our fit and simulated run-offs included", fastest(tasks, 3, time.process_time))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    from_bytes(PAPER_POLICIES, 5)
    from_bytes(10 * PAPER_POLICIES, 3)
    draws()
