"""The files that describe the service agree with the code."""

import json
import re
import subprocess
import sys

import pytest
import yaml
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from service.db.models import Base
from service.settings import Settings
from tests.support.service import ROOT


@pytest.fixture(scope="module")
def specification(client):
    return client.get("/openapi.json").json()


def test_the_migrations_match_the_models(database):
    with database.connect() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, Base.metadata) == []
        storage = "SELECT attstorage FROM pg_attribute WHERE attrelid = 'blobs'::regclass AND attname = 'data'"
        assert connection.scalar(text(storage)) == "e"


def test_the_openapi_file_is_current(specification):
    assert json.loads((ROOT / "openapi/openapi.json").read_text()) == specification, "Run `make openapi`."


def test_every_body_refuses_unknown_fields(specification):
    schemas = specification["components"]["schemas"]
    lenient = [
        name
        for name, schema in schemas.items()
        if "properties" in schema and schema.get("additionalProperties") is not False
    ]
    assert lenient == ["Problem"]


def test_operations_have_unique_ids_and_show_their_errors_and_key(specification):
    operations = [operation for path in specification["paths"].values() for operation in path.values()]
    assert len({operation["operationId"] for operation in operations}) == len(operations)
    cancel = specification["paths"]["/v1/jobs/{job_id}/cancel"]["post"]
    assert cancel["security"] == [{"bearer": []}]
    assert {"401", "404", "409", "422", "503"} <= cancel["responses"].keys()


def test_swagger_ui_loads_nothing_from_outside(client):
    addresses = re.findall(r'(?:src|href)="(.*?)"', client.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert re.match(r"/\w", address)
        assert client.get(address).status_code == 200


def test_the_compose_file_is_valid_and_closed():
    path = ROOT / "docker-compose.yml"
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", path]
    checked = subprocess.run(check, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
    services = yaml.safe_load(path.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert set(re.findall(r"(?<!\$)\$\{\w*PASSWORD(..)", path.read_text())) == {":?"}


def test_compose_passes_on_every_setting():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    only_embedded = {"database_folder", "postgres_programs"}
    settings = {f"QED_{name.upper()}" for name in Settings.model_fields.keys() - only_embedded}
    for name in "api", "worker", "migrate":
        assert services[name]["environment"].keys() == settings, "List each setting in docker-compose.yml."
        assert int(services[name]["stop_grace_period"].removesuffix("s")) >= Settings().stop_seconds + 5


def test_every_setting_is_in_the_manual():
    manual = "".join((ROOT / f"docs/{page}.md").read_text() for page in ("operations", "input-formats", "studies"))
    assert [name for name in Settings.model_fields if f"`QED_{name.upper()}`" not in manual] == []


def test_help_imports_nothing_heavy():
    script = "import sys, service.cli; service.cli.build_cli(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "service.cli.serve" in loaded.split()
    assert not {"numpy", "polars", "sqlalchemy", "fastapi", "celery"} & set(loaded.split())
