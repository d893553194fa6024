"""Schemathesis against openapi/openapi.json: no 500, and no answer off the schema.

For a longer run with other data, set CONTRACT_EXAMPLES=200 and CONTRACT_SEED=2, and give pytest --timeout=0.
"""

import json
import os
import re
from itertools import cycle

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from tests.support.one_of_each import make_one_of_each
from tests.support.service import ROOT, client_of, own_service, write_key

pytestmark = pytest.mark.slow

EXAMPLES = int(os.environ.get("CONTRACT_EXAMPLES", 6))
SEED = int(os.environ.get("CONTRACT_SEED", 1))
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]
DOCUMENT = json.loads((ROOT / "openapi/openapi.json").read_text())
OPERATIONS = [(method, path) for path, methods in DOCUMENT["paths"].items() for method in methods]
SCHEMA = schemathesis.openapi.from_dict(DOCUMENT)
SCHEMA.config.generation.update(with_security_parameters=False)  # Or most bad requests would only lack a key.
KIND_OF_FIELD = {
    "prior_fit_id": "fit",
    "opening_id": "measurement",
    "closing_id": "measurement",
    "year_start_id": "measurement",
    "previous_id": "valuation",
    "replaces_id": "valuation",
}
NEEDED_QUERIES = {"/v1/fits/{fit_id}/premium": {"deductible": 25}}


def kind_of(field):
    return KIND_OF_FIELD.get(field, field.removesuffix("_id"))


class Caller:
    def __init__(self, service, client, session):
        self.url, self.client, self.session = service.url, client, session
        self.ids = make_one_of_each(client)
        self.turns = {kind: cycle(ids) for kind, ids in self.ids.items()}

    def with_real_ids(self, values):
        """Random ids would only ever give 404. Malformed ones are left as they are."""
        for field, value in values.items() if isinstance(values, dict) else ():
            if kind_of(field) in self.ids and isinstance(value, str) and re.fullmatch(r"[0-9a-f-]{36}", value):
                values[field] = next(self.turns[kind_of(field)])

    def send(self, case):
        key = {"Authorization": self.client.headers["Authorization"]}
        response = case.call(base_url=self.url, session=self.session, headers=key, timeout=120)
        assert response.status_code != 401
        try:
            case.validate_response(response, checks=CHECKS)
        finally:
            if response.status_code == 202:
                self._give_a_moment(response.json()["id"], case)
        return response

    def _give_a_moment(self, job_id, case):
        """Light jobs end, and must not break. Heavy ones are cancelled."""
        job = self.client.get(f"/v1/jobs/{job_id}", params={"wait": 0.5}).json()
        self.client.post(f"/v1/jobs/{job_id}/cancel")
        assert (job["error"] or {}).get("code") not in ("internal_error", "non_finite_result"), case.body


@pytest.fixture(scope="module")
def caller():
    limits = {"extra_modules": "", "chunk_processes": 1, "max_study_rows": 200_000, "max_study_work": 10**9}
    with (
        own_service(**limits) as service,
        client_of(service, write_key(service)) as client,
        requests.Session() as session,
    ):
        session.trust_env = False
        yield Caller(service, client, session)


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_generated_requests(caller, method, path):
    operation = SCHEMA[path][method]
    if method == "get":
        which = -1 if "/ifrs17/" in path and path.endswith("/reinsurance") else 0  # those of a valuation
        fields = re.findall(r"\{(\w+)\}", path)
        ids = {field: "claims" if field == "table" else caller.ids[kind_of(field)][which] for field in fields}
        assert caller.send(operation.Case(path_parameters=ids, query=NEEDED_QUERIES.get(path))).status_code == 200
    described = DOCUMENT["paths"][path][method]
    inputs = [parameter for parameter in described.get("parameters", []) if parameter["in"] != "path"]
    varied = "requestBody" in described or bool(inputs)
    examples = EXAMPLES // 6 if path.endswith("/report") else EXAMPLES if varied else 3  # Charts are slow to draw.

    for mode in GenerationMode if varied else [GenerationMode.POSITIVE]:

        @seed(SEED)
        @settings(
            max_examples=max(examples, 1),
            deadline=None,
            database=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(operation.as_strategy(generation_mode=mode))
        def check(case):
            if method != "delete":
                for values in case.path_parameters, case.query, case.body:
                    caller.with_real_ids(values)
            caller.send(case)

        check()


def test_the_examples_of_uploads_are_accepted(caller):
    for path in "/v1/snapshots", "/v1/curves":
        example = DOCUMENT["paths"][path]["post"]["requestBody"]["content"]["application/json"]["example"]
        made = caller.send(SCHEMA[path]["post"].Case(body=example, media_type="application/json"))
        assert made.status_code == 201
        field = f"{path.removeprefix('/v1/').removesuffix('s')}_id"
        removal = SCHEMA[f"{path}/{{{field}}}"]["delete"].Case(path_parameters={field: made.json()["id"]})
        assert caller.send(removal).status_code == 204
