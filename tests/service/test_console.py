"""The console in a browser: two closings from an awkward export, the first without keys and the second with them."""

from dataclasses import replace
from datetime import date

import openpyxl
import polars as pl
import pytest
from playwright.sync_api import expect

from reserving.arrays import to_day
from reserving.simulation import PAPER_SIZED, simulate, to_frames
from tests.support.browser import chromium
from tests.support.service import assert_problem, client_of, own_service, write_key

FIRST, SECOND = "2024-09-30", "2024-12-31"
MARKUP = '<img src=x onerror="alert(1)">'
BOOK = replace(PAPER_SIZED, frequency=0.3, deductibles=((0.0, 1.0),))
CURVE = {"name": "curve.csv", "mimeType": "text/csv", "buffer": b"term,rate\n1,2.5%\n10,3%\n"}
PATIENCE_MS = 120_000


def awkward_export(day):
    """The claims as a ledger system might write them, and what they have been paid."""
    claims = to_frames(simulate(BOOK, 1500, seed=1).as_of(to_day(date.fromisoformat(day))))["claims"]

    def written(column):
        return pl.col(column).dt.strftime("%d.%m.%Y")

    cents = (pl.col("paid") * 100).round()
    export = claims.select(
        pl.col("claim_id").alias("Claim #"),
        written("occurrence_date").alias("Schadendatum"),
        written("report_date").alias(MARKUP),
        written("settlement_date").alias("Date Closed"),
        pl.when(pl.col("settlement_date").is_null()).then(pl.lit("läuft")).otherwise(pl.lit("Z9")).alias("Status"),
        (cents / 100 + 10).alias("Paid"),
        pl.lit(10.0).alias("Regress"),
        pl.when(pl.int_range(pl.len()) % 2 == 0).then(pl.lit("Kasko")).otherwise(pl.lit("Haft")).alias("Sparte"),
    )
    text = "Schadenliste\n\n" + export.write_csv(separator=";", decimal_comma=True, float_precision=2)
    file = {"name": "export.csv", "mimeType": "text/csv", "buffer": text.encode("windows-1252")}
    return file, claims.select(cents.sum() / 100).item()


class Person:
    """Finds controls by their labels and roles, as a screen reader would, and works them by keyboard."""

    def __init__(self, page, client):
        self.page, self.client = page, client

    def press(self, name, within=None):
        place = within or self.page.locator("main")
        place.locator("a, button, summary").filter(has_text=name).filter(visible=True).first.press("Enter")

    def enter(self, values, within=None):
        for label, value in values.items():
            control = (within or self.page).get_by_label(label, exact=True).filter(visible=True)
            if control.evaluate("control => control.tagName") == "SELECT":
                control.focus()
                control.select_option(label=value)
            else:
                control.fill(value)
                control.blur()

    def group(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def sees(self, text, within=None):
        expect((within or self.page).get_by_text(text).filter(visible=True).first).to_be_visible(timeout=PATIENCE_MS)

    def arrives(self, kind, path):
        """What the API says of the resource whose page opens."""
        self.page.wait_for_url(f"**/#/{kind}/*")
        self.sees("Made 20")
        return self.client.get(f"/v1/{path}/{self.page.url.rpartition('/')[2]}").raise_for_status().json()

    def tile(self, name):
        return self.page.locator(".tiles div").filter(has=self.page.get_by_text(name, exact=True)).locator("dd")


def settle_the_export(person):
    person.sees("No report date column was found")
    person.enter({"Report date of claims": MARKUP})
    person.sees("What each status in claims means")
    person.enter({"läuft means": "Open", "Z9 means": "Closed"})
    person.sees("The column 'Regress' of claims was not read")
    person.enter({"Paid of claims, part 2": "− Regress"})
    expect(person.page.get_by_text("The column 'Regress' of claims was not read")).to_have_count(0, timeout=PATIENCE_MS)
    person.press("Segments")
    person.page.get_by_label("Sparte").filter(visible=True).press("Space")


def store_and_fit(person, day, name, settle=None):
    file, paid = awkward_export(day)
    person.page.get_by_label("Drop files here").set_input_files(file)
    person.enter({"Name": name, "Valuation date": day, "Currency": "EUR"})
    if settle:
        settle(person)
    person.sees("The files can be stored")
    expect(person.tile("Paid to the valuation date")).to_have_text(f"{paid:,.0f}")
    person.press("Store the registers")
    snapshot = person.arrives("snapshot", "snapshots")
    assert (snapshot["paid"], snapshot["segments"]) == (pytest.approx(paid), ["sparte"])
    person.press("Run a fit")
    person.press("More settings")
    person.enter({"Draws": "200"})
    person.press("Run the fit")
    fit = person.arrives("fit", "fits")
    assert (fit["name"], fit["method"], fit["settings"]["draws"]) == (name, "qed_runoff", 200)
    expect(person.tile("Reserve")).to_have_text(f"{fit['reserves']['reserve']['mean']:,.0f}")
    person.sees("The reserve by each method")
    person.press("Build a valuation")
    return snapshot, fit


def sign_and_measure(person, valuation, risk=None):
    person.press("Sign off")
    person.enter({"Signed by": MARKUP})
    person.press("Sign the valuation")
    person.sees(f"Signed by {MARKUP}")
    assert_problem(person.client.delete(f"/v1/valuations/{valuation['id']}"), 409, "signed")
    person.press("Measure under IFRS 17")
    person.press("Add a discount curve")
    person.page.get_by_label("File", exact=True).set_input_files(CURVE)
    person.press("Store the curve")
    person.sees("The liability for incurred claims")
    if risk:
        person.enter({"Level": risk})
        person.press("More settings", person.page.locator("form > .fields > details"))
        person.enter({"Development years": "1"})
    person.press("Measure")
    measurement = person.arrives("measurement", "ifrs17/measurements")
    assert (measurement["valuation_id"], measurement["risk_adjustment"]["level"]) == (valuation["id"], 0.75)
    liability = f"{measurement['total']['liability']:,.0f}"
    expect(person.tile("Liability")).to_have_text(liability)
    with person.page.context.expect_page() as opened:
        person.press("Report")
    report = opened.value
    person.sees(liability, report)
    assert report.locator("td.number").first.evaluate("cell => getComputedStyle(cell).textAlign") == "right"
    report.close()
    with person.page.expect_download() as saved:
        person.press("Workbook")
    assert saved.value.suggested_filename.endswith(f"{measurement['id']}.xlsx")
    with saved.value.path().open("rb") as file:
        assert len(openpyxl.load_workbook(file).sheetnames) > 3
    return measurement


def first_closing(person):
    person.sees("Nothing is stored yet")
    person.press("Use the sample book")
    expect(person.tile("Policies")).to_have_text("30,000", timeout=PATIENCE_MS)
    person.page.go_back()
    person.press("Add your own files")
    snapshot, fit = store_and_fit(person, FIRST, f"Q3 {MARKUP}", settle_the_export)

    person.enter({"Name": "Motor"}, person.group("Line 1"))
    person.enter({"Name": "2024 Q3"}, person.page.locator('[data-path="name"]'))
    person.press("Add method")
    person.enter({"Method": "Chain ladder", "Weight": "0,75"}, person.group("Method 2"))
    person.press("Add adjustment")
    person.enter({"Occurrence year": "2024", "Amount": "50000", "Reason": MARKUP}, person.group("Adjustment 1"))
    person.press("Add treaty")
    person.enter({"Name": "Quota", "Type": "Quota share", "Share": "30%"}, person.group("Treaty 1"))
    person.press("Book the valuation")
    person.sees("without commas", person.group("Method 2"))
    expect(person.group("Method 2").get_by_label("Weight", exact=True)).to_be_focused()
    person.enter({"Weight": "75%"}, person.group("Method 2"))
    person.press("Book the valuation")
    person.sees("add up to 1.75", person.group("Line 1"))
    person.enter({"Weight": "0.25"}, person.group("Method 1"))
    person.enter({"Occurrence year": "2024.5"})
    person.press("Book the valuation")
    person.sees("integer", person.group("Adjustment 1"))  # the service's own word, at its field
    person.enter({"Occurrence year": "2024"})
    person.press("Book the valuation")
    valuation = person.arrives("valuation", "valuations")
    [line] = valuation["settings"]["lines"]
    assert (line["fit_id"], [one["weight"] for one in line["methods"]]) == (fit["id"], [0.25, 0.75])
    assert valuation["reserves"]["adjustments"] == pytest.approx(50_000)
    expect(person.tile("Net of reinsurance")).to_have_text(f"{0.7 * valuation['reserves']['reserve']['mean']:,.0f}")
    person.sees(MARKUP)
    return snapshot, valuation, sign_and_measure(person, valuation, risk="75%")


def second_closing(person, snapshot, previous, opening):
    person.enter({"Find by name": "q3 <IMG"})
    expect(person.page.get_by_role("heading", level=2)).to_have_text(["Fits", "Registers"])
    person.page.locator(f'a[href$="{snapshot["id"]}"]').press("Enter")
    person.press("Add the next extract")
    _, fit = store_and_fit(person, SECOND, "Q4")

    person.enter({"Previous valuation": f"2024 Q3, {FIRST}"})
    person.sees("With the recipe of 2024 Q3")
    person.enter({"Name": "2024 Q4"}, person.page.locator('[data-path="name"]'))
    person.enter({"Weight by year": "2024: 1"}, person.group("Method 1"))
    person.enter({"Weight by year": "2024: 0"}, person.group("Method 2"))
    person.press("Carry forward")
    person.enter({"Amount": "20000"})
    person.press("Book the valuation")
    valuation = person.arrives("valuation", "valuations")
    [line] = valuation["settings"]["lines"]
    assert (valuation["previous_id"], line["fit_id"], line["name"]) == (previous["id"], fit["id"], "Motor")
    weights = [(one["weight"], one["weight_by_year"]) for one in line["methods"]]
    assert weights == [(0.25, {"2024": 1}), (0.75, {"2024": 0})]
    assert valuation["settings"]["treaties"] == previous["settings"]["treaties"]
    then, now = (one["reserves"]["reserve"]["mean"] for one in (previous, valuation))
    total = person.page.locator("section", has_text="Against the previous valuation").locator(".total td")
    assert total.all_inner_texts()[1:4] == [f"{figure:,.0f}" for figure in (then, now, now - then)]

    closing = sign_and_measure(person, valuation)
    person.press("Reconcile with an earlier one")
    person.sees("From the opening to the closing")
    person.press("Reconcile")
    movement = person.arrives("movement", "ifrs17/movements")
    assert [movement[side]["measurement_id"] for side in ("opening", "closing")] == [opening["id"], closing["id"]]


def cancel_a_back_test(person):
    person.press("Back-test", person.page.get_by_role("navigation"))
    person.press("Run the back-test")
    expect(person.page.get_by_role("progressbar")).to_be_visible(timeout=PATIENCE_MS)
    person.press("Cancel")
    person.sees("It was cancelled")
    [job] = person.client.get("/v1/jobs?kind=backtest").json()["items"]
    assert job["status"] == "cancelled"


@pytest.mark.slow
@pytest.mark.timeout(600)
def test_two_closings_with_keys_off_and_on():
    with chromium() as browser, own_service() as service, client_of(service) as client:
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(PATIENCE_MS)
        page, requests, faults = context.new_page(), [], []
        context.on("request", lambda request: requests.append(request.url))
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("console", lambda line: "Failed to load resource" in line.text or faults.append(line.text))
        page.on("dialog", lambda dialog: dialog.accept() if dialog.type == "confirm" else faults.append(dialog.message))
        person = Person(page, client)
        page.goto(service.url)
        first = first_closing(person)

        key = write_key(service)
        client.headers["Authorization"] = f"Bearer {key}"
        page.goto(service.url)
        page.get_by_label("API key").fill("wrong")
        page.keyboard.press("Enter")
        person.sees("unknown or has been revoked")
        page.get_by_label("API key").fill(key)
        page.keyboard.press("Enter")
        second_closing(person, *first)
        cancel_a_back_test(person)
        person.press("Forget key", page.get_by_role("navigation"))
        person.sees("This service needs a key")

        assert faults == []
        paths = {url.removeprefix("blob:").removeprefix(service.url) for url in requests}
        assert all(path.startswith("/") and key not in path and not path.endswith("/x") for path in paths), paths


def test_the_console_is_served_under_a_strict_policy(client):
    page = client.get("/")
    policy = page.headers["content-security-policy"]
    assert (page.status_code, page.headers["content-type"]) == (200, "text/html; charset=utf-8")
    assert "default-src 'none'" in policy and "require-trusted-types-for 'script'" in policy and "unsafe" not in policy
    assert client.get("/console/main.js").headers["content-type"].startswith("text/javascript")
    assert_problem(client.get("/console/routes.py"), 404, "not_found")
