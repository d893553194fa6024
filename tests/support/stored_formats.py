"""Databases written by earlier releases, with the answers that they must keep giving.

    python -m tests.support.stored_formats NAME

writes tests/data/stored/NAME.sql.xz and NAME.json.xz. Add a pair whenever a migration or a blob format is
released, and never write a released pair again.
"""

import json
import lzma
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from service.embedded.backups import run_client
from service.embedded.launcher import folder_database
from tests.support.one_of_each import make_one_of_each
from tests.support.service import ROOT, client_of, own_service, write_key

FOLDER = ROOT / "tests/data/stored"
FIT_QUESTIONS = (
    "reserves",
    "reserves?by=region,occurrence_year",
    "schedule?basis=report&step=year",
    "schedule?basis=payment&step=year",
    "quantiles?of=ibnr&law=exact",
    "quantiles?of=reserve&law=exact",
    "quantiles?of=reserve&law=predictive",
    "distribution?points=5",
    "premium?deductible=25",
    "claims?limit=5",
    "policies?limit=5",
    "comparison",
)
QUESTIONS = {
    "snapshot": ("/v1/snapshots", ("reading", "skipped")),
    "fit": ("/v1/fits", FIT_QUESTIONS),
    "curve": ("/v1/curves", ()),
    "measurement": ("/v1/ifrs17/measurements", ("groups", "maturity", "development")),
    "movement": ("/v1/ifrs17/movements", ("groups",)),
    "study": ("/v1/studies", ("table",)),
    "backtest": ("/v1/backtests", ("cases", "summary")),
    "job": ("/v1/jobs", ()),
}


def names():
    return sorted(path.name.removesuffix(".sql.xz") for path in FOLDER.glob("*.sql.xz"))


def expected(name):
    """`key`, `ids` by kind, and `answers` by path."""
    return json.loads(lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes()))


def load(name, data_dir):
    """Into a new data folder, without migrating."""
    script = lzma.decompress((FOLDER / f"{name}.sql.xz").read_bytes())
    with folder_database(data_dir, migrated=False) as engine:
        run_client("psql", engine, "--no-psqlrc", "--set=ON_ERROR_STOP=1", input=script, stdout=subprocess.DEVNULL)


def _answers(client, ids):
    """A question that a resource refuses, such as the policies of a fit without any, is left out."""
    answers = {}
    for kind, (prefix, questions) in QUESTIONS.items():
        for question in "", *questions:
            paths = [f"{prefix}/{resource}/{question}".rstrip("/") for resource in ids[kind]]
            responses = {path: client.get(path) for path in paths}
            statuses = {response.status_code for response in responses.values()}
            assert {200} <= statuses <= {200, 422}, (question, [response.text for response in responses.values()])
            answers |= {path: response.json() for path, response in responses.items() if response.is_success}
    return answers


def write(name):
    with tempfile.TemporaryDirectory() as scratch:
        data_dir, dump = Path(scratch, "data"), Path(scratch, "dump.sql")
        with (
            own_service(data_dir, extra_modules="") as service,
            client_of(service, key := write_key(service)) as client,
        ):
            ids = make_one_of_each(client)
            answers = _answers(client, ids)
            with folder_database(data_dir) as engine:
                run_client("pg_dump", engine, "--no-owner", "--no-privileges", f"--file={dump}")
        script = dump.read_bytes()
    assert not re.search(b"|".join(re.escape(str(path).encode()) for path in (ROOT, scratch)), script)
    FOLDER.mkdir(exist_ok=True)
    document = json.dumps({"key": key, "ids": ids, "answers": answers}, indent=1).encode()
    for path, content in (FOLDER / f"{name}.sql.xz", script), (FOLDER / f"{name}.json.xz", document):
        print(f"{path.name}: {path.write_bytes(lzma.compress(content)):,} bytes")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        raise SystemExit(__doc__)
    write(sys.argv[1])
