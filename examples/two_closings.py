"""Two year-end closings over HTTP, from registers to the IFRS 17 movement table.

    python examples/two_closings.py [--url URL] [--workbook FILE]

Without a URL it starts a service of its own, and stops it afterwards. QED_API_KEY is sent if it is set.
"""

import argparse
import os
from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from pathlib import Path

import httpx

from reserving.arrays import to_day
from reserving.simulation import SETTINGS, Level, Segment, simulate, to_frames
from service.embedded.background import running_service

CURVES = {
    "2024-12-31": "term,rate\n1,2.2%\n2,2.1%\n5,2.15%\n10,2.3%\n",
    "2025-12-31": "term,rate\n1,2.1%\n2,2.3%\n5,2.6%\n10,2.9%\n",
}


def sample_registers(day):
    """CSV files as an insurer's systems would give them on that day. Your own go here."""
    products = Segment("product", (Level("home", 2), Level("motor", 3, size=1.5)))
    model = replace(SETTINGS["instalments"], further_days=365, size_mean=4000.0, premium=None, segments=(products,))
    known = simulate(model, policies=10_000, seed=1).as_of(to_day(date.fromisoformat(day)))
    return {name: (f"{name}.csv", frame.write_csv()) for name, frame in to_frames(known).items()}


def answer(response):
    if response.is_error:
        raise SystemExit(f"{response.request.url.path}: {response.json()['detail']}")
    return response.json()


def compute(client, path, body):
    """Queue a job, wait for it, and fetch its result."""
    job = answer(client.post(path, json=body))
    while job["status"] in ("queued", "running"):
        job = answer(client.get(f"/v1/jobs/{job['id']}", params={"wait": 30}))
    return answer(client.get(f"{path}/{job['id']}"))


def post_curve(client, day):
    fields = {"curve_date": day, "currency": "EUR", "illiquidity_premium_bp": "25"}
    return answer(client.post("/v1/curves", data=fields, files={"points": ("curve.csv", CURVES[day])}))


def close(client, day):
    fields = {"valuation_date": day, "currency": "EUR"}
    snapshot = answer(client.post("/v1/snapshots", data=fields, files=sample_registers(day)))
    request = {"snapshot_id": snapshot["id"], "method": "qed_runoff", "stratify_by": ["product"]}
    fit = compute(client, "/v1/fits", request)
    request = {
        "fit_id": fit["id"],
        "curve_id": post_curve(client, day)["id"],
        "by": ["product", "underwriting_year"],
        "risk_adjustment": {"method": "confidence_level", "level": 0.75},
        "claims_handling_rate": 0.04,
    }
    return compute(client, "/v1/ifrs17/measurements", request)


def show_lines(title, lines):
    print(f"{title:44}{'Present value':>16}{'Risk adjustment':>17}{'Total':>16}")
    for line in lines:
        if line["present_value"] or line["risk_adjustment"]:
            amounts = f"{line['present_value']:16,.2f}{line['risk_adjustment']:17,.2f}{line['total']:16,.2f}"
            print(f"{line['label']:44}{amounts}")


def show(movement):
    show_lines("Liability for incurred claims, EUR", movement["lines"])
    if movement["reinsurance"]:
        print()
        show_lines("Asset for reinsurance held, EUR", movement["reinsurance"]["lines"])
    for warning in movement["warnings"]:
        print(f"\nWarning: {warning['message']}")


def two_fits(client):
    opening, closing = (close(client, day) for day in CURVES)
    movement = compute(client, "/v1/ifrs17/movements", {"opening_id": opening["id"], "closing_id": closing["id"]})
    show(movement)
    return movement


def run(closings, description):
    """`closings` takes a client, and returns a movement."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--url", help="a running service")
    parser.add_argument("--workbook", type=Path, help="where to save the closing's XLSX file")
    given = parser.parse_args()
    headers = {"Authorization": f"Bearer {key}"} if (key := os.environ.get("QED_API_KEY")) else {}
    with ExitStack() as stack:
        url = given.url or stack.enter_context(running_service()).url
        client = stack.enter_context(httpx.Client(base_url=url, headers=headers, timeout=90, trust_env=False))
        movement = closings(client)
        if given.workbook:
            workbook = client.get(f"/v1/ifrs17/movements/{movement['id']}/workbook").raise_for_status()
            given.workbook.write_bytes(workbook.content)


if __name__ == "__main__":
    run(two_fits, __doc__)
