"""How far the seed of a fit moves the risk adjustment, beside the standard error that a measurement states.

python -m benchmarks.risk_noise [--seeds N]
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from reserving import FitOptions, fit
from reserving.ifrs17 import Basis, Curve, RiskOptions, measure, project
from reserving.simulation import SETTINGS, simulate

BASIS = Basis(Curve((1, 10), (0.02, 0.03)), RiskOptions("confidence_level", 0.75))
BOOKS = {
    "`at_once`, 5,000 policies": (SETTINGS["at_once"], 5000),
    "`instalments_large_later`, 10,000 policies": (SETTINGS["instalments_large_later"], 10_000),
    "The same with Pareto sizes of shape 1.5, 1,000 policies": (
        replace(SETTINGS["instalments_large_later"], size_law="pareto", size_shape=1.5),
        1000,
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds = range(parser.parse_args().seeds)
    print("| Book | The fit's own draws | Measurement | Stated error | Warned | CPU time over the fit's |")
    for name, (model, policies) in BOOKS.items():
        book, rows = simulate(model, policies, 1), []
        for seed in seeds:
            start = time.process_time()
            fitted, middle = fit(book, FitOptions("qed_runoff", seed=seed)), time.process_time()
            found = measure(project(fitted), BASIS)
            risk, cost = found.risk, (time.process_time() - middle) / (middle - start)
            own = np.quantile(risk.outcomes[: fitted.options.draws], BASIS.risk.level) - found.present_value.sum()
            warned = any(notice.code == "risk_adjustment_noisy" for notice in found.notices)
            rows.append((own, risk.amount, risk.standard_error, warned, cost))
        mean, sd = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1)
        shares = " | ".join(f"{each / mean[1]:.1%}" for each in (sd[0], sd[1], mean[2]))
        print(f"| {name} | {shares} | {mean[3]:.0%} | {mean[4]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
