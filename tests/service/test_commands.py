"""qed reserve, backtest, simulate and demo, as a user runs them."""

import os
import re
import shlex
import signal
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

import polars as pl
import psutil
import pytest
from typer.testing import CliRunner

from reserving.simulation import PAPER_POLICIES, PAPER_SIZED, simulate, true_runoff
from service.cli import build_cli
from service.cli._reading import by_table
from service.cli._terminal import show_figures
from service.client import Client
from service.embedded.background import running_service
from service.processes import is_running, python_module
from tests.support.service import eventually

HEADER = "loss_date,report_date,paid,status,segment_kind\n"
UNDATED = HEADER + "2024-01-10,2024-01-20,500,closed,[/red]\x1b[2J\n2024-06-10,2024-07-20,100,open,b\n"


def run(*arguments, **environment):
    result = CliRunner().invoke(build_cli(), list(map(str, arguments)), env=environment, catch_exceptions=False)
    assert "\x1b" not in result.output
    return result


def figures(output, label):
    (line,) = re.findall(rf"^{label}  .*", output, re.MULTILINE)
    return [float(cell.replace(",", "")) for cell in re.findall(r"-?\d[\d,.]*", line)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def reserve(stack):
    def reserve(claims, *flags, url=stack.url, **environment):
        if claims:
            Path("claims.csv").write_text(claims)
        given = ("--claims", "claims.csv", "--valuation-date", "2024-12-31", "--url", url, "--draws", 100)
        return run("reserve", *given, *flags, **environment)

    return reserve


def test_the_line_that_simulate_prints_gives_the_apis_figures(stack, client):
    line = run("simulate", "--out", "my sample", "--size", 4000).stdout.splitlines()[-1]
    assert pl.read_csv("my sample/payments.csv")["payment_date"].max() <= "2024-12-31"
    assert "exists" in run("simulate", "--out", "my sample").stderr
    assert pl.read_csv("my sample/policies.csv").height == 4000

    ran = run(*shlex.split(line)[1:], "--url", stack.url, "--by", "region", "--limitation-days", 900, "--draws", 100)
    assert ran.exit_code == 0, ran.output
    paths = {method: path for path, method in re.findall(r"(/v1/fits/\S+) \((\w+)\)", ran.stdout)}
    assert list(paths) == ["qed_runoff", "qed_settlement", "qed"]
    for method, path in paths.items():
        fit, interval = client.get(path).json(), client.get(f"{path}/quantiles?p=0.05,0.95").json()["quantiles"]
        means = [fit["reserves"][part]["mean"] for part in ("ibnr", "outstanding", "reserve")]
        assert figures(ran.stdout, method) == pytest.approx(means + [row["value"] for row in interval], abs=0.5)
        assert fit["settings"]["limitation_days"] == 900
        assert all(warning["message"][:40] in ran.stdout for warning in fit["warnings"])
    for row in client.get(f"{paths['qed_runoff']}/comparison").json()["methods"]:
        assert figures(ran.stdout, row["method"]) == [round(row["reserve"])]
    for row in client.get(f"{paths['qed_runoff']}/reserves?by=region").json()["rows"]:
        assert figures(ran.stdout, row["key"]["region"])[-1] == round(row["reserve"]["mean"])
    assert paths["qed_runoff"].rpartition("/")[2] in Path(ran.stdout.split()[-1]).read_text()


@pytest.fixture
def sample():
    """The flags that name a small book's files and their date."""
    return shlex.split(run("simulate", "--size", 4000).stdout.splitlines()[-1])[2:]


def test_the_terminal_the_report_and_the_workbook_agree_on_the_triangle_methods(stack, sample):
    flags = "--method qed_runoff --draws 0 --step year --tail-factor 1.05 --loss-ratio 0.6 --previous 2024-06-30"
    ran = run("reserve", *sample, "--url", stack.url, "--report", "q4.html", *flags.split())
    assert ran.exit_code == 0, ran.output
    page, sheets = Path("q4.html").read_text(), pl.read_excel("q4.xlsx", sheet_id=0, raise_if_empty=False)
    for method in "chain_ladder", "bornhuetter_ferguson":
        (printed,) = figures(ran.stdout, method)
        assert f">{printed:,.0f}<" in page
        assert sheets["methods"].filter(method=method)["reserve"].item() == pytest.approx(printed, abs=0.5)
    assert "tail_factor 1.05" in page and "loss_ratio 0.6" in page and "The fit at 30 June 2024" in page
    assert sheets["triangle"].height == 5


def test_a_back_test_prints_the_apis_errors(stack, client, sample):
    flags = "--at 2023-12-31 --at 2024-06-30 --method qed_runoff,chain_ladder_year --draws 50 --last-periods 2"
    ran = run("backtest", *sample, "--url", stack.url, *flags.split())
    assert ran.exit_code == 0, ran.output
    found = client.get(re.search(r"/v1/backtests/\S+", ran.stdout)[0]).json()
    assert (found["settings"]["draws"], found["settings"]["last_periods"], len(found["cases"])) == (50, 2, 4)
    for method in found["settings"]["methods"]:
        errors = [100 * case["scores"]["paid"]["relative_error"] for case in found["cases"] if case["method"] == method]
        assert figures(ran.stdout.partition("Over the dates")[0], method) == pytest.approx(errors, abs=0.05)
    assert found["id"] in Path("backtest-2024-12-31.html").read_text()
    cases = pl.read_excel("backtest-2024-12-31.xlsx", sheet_name="cases").filter(measure="paid")
    assert cases["forecast"].to_list() == pytest.approx([case["scores"]["paid"]["forecast"] for case in found["cases"]])


@pytest.mark.slow
def test_results_are_kept_in_the_folder_of_qed_serve_whether_it_runs_or_not(tmp_path):
    Path("claims.csv").write_text(UNDATED)
    flags = ["--claims", "claims.csv", "--valuation-date", "2024-12-31", "--method", "qed", "--data-dir", "data"]
    outputs = [run("reserve", *flags, "--name", "Alone").stdout]
    with running_service(tmp_path / "data") as service, Client(service.url) as client:
        outputs.append(run("reserve", *flags, "--name", "Beside").stdout)
        fits = list(client.items("/v1/fits"))[::-1]
    assert [fit["name"] for fit in fits] == ["Alone", "Beside"]
    assert all(fit["id"] in output for fit, output in zip(fits, outputs, strict=True))


def test_methods_are_ruled_out_with_a_reason_and_text_stays_text(reserve):
    ran = reserve(UNDATED, "--by", "kind")
    assert ran.exit_code == 0, ran.output
    assert re.search(r"Ruled out \(qed_runoff\): .*settlement_date", ran.stdout)
    assert re.search(r"chain_ladder +ruled out", ran.stdout)
    assert r"[/red]\x1b[2J" in ran.stdout
    assert "paper's rule alone" in ran.stdout and "Report on qed:" in ran.stdout


def test_where_without_by_prints_the_segment_s_total(reserve):
    ran = reserve(UNDATED, "--method", "qed", "--where", "kind:b")
    assert ran.exit_code == 0, ran.output
    assert figures(ran.stdout, "Total")[0] == 100


def test_events_after_the_valuation_date_are_not_hidden_quietly(reserve):
    ran = reserve(UNDATED + "2024-12-10,2025-01-20,100,open,b\n")
    assert "Warning: Events after 2024-12-31" in ran.stdout


def test_the_version_is_that_of_the_service(client):
    assert run("--version").stdout.strip() == client.get("/openapi.json").json()["info"]["version"]


def test_no_file_is_replaced_unasked(reserve):
    (old := Path("reserves-2024-12-31.html")).write_text("signed")
    assert reserve(UNDATED, "--method", "qed").stdout.endswith(" reserves-2024-12-31-2.html\n")
    assert "--overwrite" in reserve(None, "--report", old).stderr
    assert "one of the registers" in reserve(None, "--report", "claims.csv", "--overwrite").stderr
    assert (old.read_text(), Path("claims.csv").read_text()) == ("signed", UNDATED)
    assert reserve(None, "--method", "qed", "--report", old, "--overwrite").exit_code == 0
    assert "<html" in old.read_text()


@pytest.mark.parametrize(
    ("claims", "flags", "told"),
    [
        (None, (), r"claims.csv cannot be read"),
        (
            UNDATED + "2024-01-10,2024-01-20,[b]\x07,open,b\n",
            (),
            r"(?s)claims +4 +paid +\[b\]\\x07 .*--on-invalid skip",
        ),
        (HEADER + "01/02/2024,03/04/2024,5,closed,a\n", (), r"Set --date-order to"),
        (HEADER + "01/02/2024,03/04/2024,5,closed,a\n", ("--dry-run",), r"Set --date-order to"),
        (UNDATED.replace("paid", "Net"), (), r"'Net' is the likeliest.* with --column claims.paid=Net"),
        (UNDATED.replace("closed", "open"), (), r"settled"),
        (UNDATED, ("--method", "qed_runoff"), r"needs to know when claims settle"),
        (UNDATED, ("--method", "best"), r"--method takes"),
        (UNDATED, ("--column", "paid"), r"TABLE.NAME=HEADER"),
        (UNDATED, ("--sheet", "policies=Book"), r"no --policies"),
        (UNDATED, ("--method", "qed", "--by", "colour"), r"Its keys are: kind"),
        (UNDATED, ("--report", "nowhere/report.html"), r"folder does not exist"),
        (UNDATED, ("--report", "out.xlsx"), r"would hold HTML.* use --workbook"),
        (UNDATED, ("--workbook", "out.csv"), r"would hold XLSX"),
        (UNDATED, ("--where", "kind:b", "--ultimates", "900"), r"--ultimates .* whole book .* --where"),
        (UNDATED, ("--where", "kind:b", "--premium", "900"), r"--premium .* whole book .* --where"),
        (UNDATED, ("--keep",), r"Leave out --keep"),
        (UNDATED, ("--previous", "2025-01-01"), r"before the valuation date"),
        (UNDATED, ("--key", "clé"), r"Check QED_API_KEY"),
        (UNDATED, ("--url", "127.0.0.1"), r"URL in full"),
    ],
)
def test_a_failure_names_its_cause(reserve, claims, flags, told):
    ran = reserve(claims, *flags)
    assert ran.exit_code == 1
    assert re.search(told, ran.stderr), ran.stderr
    assert not list(Path().glob("*.html"))


def test_a_dead_address_is_named(reserve):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        ran = reserve(UNDATED, url=f"http://user:secret@{address}")
    assert ran.exit_code == 1 and f"No answer from http://{address}" in ran.stderr and "secret" not in ran.stderr


def test_a_dry_run_applies_the_flags_and_stores_nothing(reserve, client):
    before = client.get("/v1/snapshots?limit=1").json()["items"]
    claims = "loss_date;report_date;Net\n01/02/2024;03/04/2024;1.234\n01/02/2024;03/04/2024;many\n"
    flags = "--dry-run --column paid=Net --date-order claims=mdy --decimal-mark , --on-invalid skip --currency eur"
    ran = reserve(claims, *flags.split())
    assert ran.exit_code == 0, ran.output
    assert all(text in ran.stdout for text in ("2024-01-02 to", "paid 1,234.00 EUR", "many"))
    assert client.get("/v1/snapshots?limit=1").json()["items"] == before


def test_a_value_for_one_table_overrides_that_for_all():
    assert by_table("--sheet", ["claims=A", "x=y"], ["claims", "policies"]) == {"claims": "A", "policies": "x=y"}


@pytest.mark.parametrize("terminal", ["1", "0"])
def test_a_wide_table_loses_nothing(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TTY_COMPATIBLE", terminal)
    monkeypatch.setenv("COLUMNS", "80")
    amounts = [f"{digit * 111_111_111_111_111:,}" for digit in range(1, 6)]
    show_figures(["Name", *"ABCDE"], [["é" * 90, *amounts]])
    output = re.sub(r"\x1b\[\d*m", "", capsys.readouterr().out)
    assert all(amount in output for amount in amounts) and output.count("é") % 90 == 0
    assert (max(map(len, output.splitlines())) <= 80) == (terminal == "1")


def test_the_demo_prints_the_simulated_truth(stack):
    ran = run("demo", "--url", stack.url, "--further", 1)
    truth = true_runoff(simulate(PAPER_SIZED, PAPER_POLICIES, 0))
    assert figures(ran.stdout, "Simulated truth") == [
        round(x / 1000) for x in (truth.ibnr, truth.outstanding, truth.reserve)
    ]
    segments = [
        figures(ran.stdout, f"{region} {product}")
        for region, product in re.findall(r"(?m)^([a-z]+) (basic|plus|fleet) ", ran.stdout)
    ]
    total = figures(ran.stdout, "Total")
    assert [sum(column) for column in zip(*segments, strict=True)][:4] == pytest.approx(total[:4], abs=6)
    assert total[2] == pytest.approx(truth.reserve / 1000, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("number", "ready"), [(signal.SIGINT, "postgres.log"), (signal.SIGTERM, "upload")])
def test_a_signal_leaves_no_process_and_no_file(tmp_path_factory, number, ready):
    """During the start, and later, while the command reads a pipe that never ends."""
    scratch = tmp_path_factory.mktemp("scratch")
    command = python_module("service.cli", "reserve", "--claims", "/dev/stdin", "--valuation-date", "2024-12-31")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)}, **pipes) as process:
        if ready == "upload":
            process.stdin.write(b"x" * 1_000_000)  # Returns once the command reads.
        else:
            eventually(lambda: list(scratch.glob(f"qed-*/data/{ready}")))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.05)
        process.send_signal(number)
        process.wait(60)
        assert (process.returncode, process.stderr.read()) == (128 + number, b"Stopped.\n")
    assert children and not [child for child in children if is_running(child)]
    assert list(scratch.iterdir()) == []
