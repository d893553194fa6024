"""/v1/snapshots on a real service."""

import json
from dataclasses import asdict
from uuid import UUID, uuid4

import numpy as np
import pytest

from reserving.arrays import to_date
from reserving.frames import portfolio_from_frames
from reserving.simulation import PAPER_SIZED, simulate, to_frames
from service.db.blobs import blob_names
from service.db.models import Job
from service.db.resources import delete_resource, rest_on
from service.db.sessions import transaction
from service.snapshots.storage import load_claim_ids, load_policy_ids, load_portfolio
from tests.support.service import assert_problem
from tests.support.snapshots import post_snapshot, send_snapshot

DAY = "2021-12-31"
CLAIM = {"occurrence_date": "2021-01-05", "report_date": "2021-02-01", "settlement_date": None, "paid": 5}
DIRTY = {
    "policies": "policy_id,start_date,end_date\nA,unk,2021-12-31\nB,2021-01-01,2021-12-31\n",
    "claims": "claim_id,policy_id,occurrence_date,report_date,status,paid,claimant\n"
    "1,A,2021-02-01,2021-02-02,O,100,Private Name\n"
    "2,B,2021-02-01,2021-02-02,O,20,Private Name\n"
    "3,B,2021-02-01,2021-02-02,O,3,Private Name\n",
    "payments": "claim_id,payment_date,amount\n"
    "1,2021-03-01,100\n2,2021-03-01,15\n2,10/00/19,5\n3,2021-03-01,3\n9,2021-03-01,0.5\n",
}


def newest(client):
    return client.get("/v1/snapshots", params={"limit": 1}).json()["items"]


def test_what_is_stored_loads_as_it_was_sent(client, database):
    truth = simulate(PAPER_SIZED, 2000, seed=4)
    day, frames = to_date(truth.valuation_day), to_frames(truth)
    response = send_snapshot(client, day, **frames, currency="eur", name="Motor")
    made = response.json()
    assert response.status_code == 201
    assert client.get(response.headers["location"]).json() == made == newest(client)[0]
    assert client.get(f"{response.headers['location']}/reading").json() == made["reading"]
    assert (made["currency"], made["counts"]["claims"]) == ("EUR", len(truth.claims))
    assert made["paid"] == pytest.approx(truth.claims.paid.sum())
    assert made["at_valuation_date"]["paid"] == pytest.approx(truth.as_of().claims.paid.sum())
    assert made["at_valuation_date"]["counts"]["open_claims"] == truth.as_of().claims.is_open.sum()

    rows, identity = np.array([7, 2, 7]), UUID(made["id"])
    with transaction(database) as db:
        loaded = load_portfolio(db, identity)
        claims, policies = load_claim_ids(db, identity, rows), load_policy_ids(db, identity, rows)
    expected = portfolio_from_frames(**frames, valuation_date=day)
    np.testing.assert_equal(asdict(loaded) | {"notices": ()}, asdict(expected) | {"notices": ()})
    assert claims.drop("line").equals(frames["claims"][rows].select("claim_id", "policy_id"))
    assert policies.rows() == [(frames["policies"]["policy_id"][int(row)], row + 2) for row in rows]

    tables = {name: json.loads(frame.write_json()) for name, frame in frames.items()}
    twin = client.post("/v1/snapshots", json=tables | {"valuation_date": str(day), "currency": "EUR"}).json()
    assert twin["content_hash"] == made["content_hash"]


def test_bad_rows_are_refused_and_nothing_is_stored(client):
    before = newest(client)
    body = assert_problem(send_snapshot(client, DAY, **DIRTY), 422, "invalid_rows")
    assert [(error["table"], error["row"], error["column"], error["value"]) for error in body["errors"]] == [
        ("policies", 2, "start_date", "unk"),
        ("payments", 4, "payment_date", "10/00/19"),
        ("payments", 6, "claim_id", "9"),
    ]
    many = client.post("/v1/snapshots", json={"valuation_date": DAY, "claims": [CLAIM | {"paid": "x"}] * 150}).json()
    assert (len(many["errors"]), many["error_count"]) == (100, 150)
    assert newest(client) == before


def test_skipping_follows_the_links_and_is_remembered(client, database):
    made = post_snapshot(client, DAY, **DIRTY, options={"on_invalid": "skip"})
    assert made["counts"] == {"policies": 1, "claims": 1, "open_claims": 1, "payments": 1}
    assert (made["paid"], made["skipped"]) == (3, {"rows": 7, "paid": 120.5})
    found, query = [], {"limit": 3}
    while query.get("cursor", True):
        page = client.get(f"/v1/snapshots/{made['id']}/skipped", params=query).json()
        found, query["cursor"] = found + page["items"], page["next_cursor"]
    assert [f"{item['table'][:2]}{item['row']}" for item in found] == ["po2", "cl2", "cl3", "pa2", "pa3", "pa4", "pa6"]
    assert "row 2 of policies" in found[1]["message"]
    assert "row 4 of payments" in found[2]["message"]
    with transaction(database) as db:
        portfolio = load_portfolio(db, UUID(made["id"]))
        assert load_claim_ids(db, UUID(made["id"]), portfolio.claims.row).rows() == [("3", "B", 4)]
    assert (portfolio.claims.policy[0], portfolio.payments.claim[0]) == (0, 0)
    assert "2 of 3 in claims" in portfolio.notices[0].message
    assert "120.50" in portfolio.notices[0].message
    assert "Private" not in json.dumps(made)


def test_skipping_every_row_is_refused(client):
    body = {"valuation_date": DAY, "claims": [CLAIM | {"paid": "x"}], "options": {"on_invalid": "skip"}}
    assert_problem(client.post("/v1/snapshots", json=body), 422, "invalid_rows")


def test_a_dry_run_shows_the_reading_and_stores_nothing(client):
    before = newest(client)
    refused = send_snapshot(client, DAY, **DIRTY, dry_run="true")
    assert (refused.status_code, refused.json()["valid"], refused.json()["error_count"]) == (200, False, 3)
    account = refused.json()["reading"]["tables"]["claims"]
    assert (account["rows"], account["columns"]["paid"]["total"], account["ignored_columns"]) == (3, 123, ["claimant"])
    tried = client.post("/v1/snapshots?dry_run=true", json={"valuation_date": DAY, "claims": [CLAIM]}).json()
    assert (tried["valid"], tried["paid"], tried["currency"]) == (True, 5, None)
    assert newest(client) == before


def test_grouped_and_empty_tables(client, database):
    made = post_snapshot(
        client, DAY, grouped="size,delay_days,status,count\n10,0,settled,3\n4,5,open,2\n0,,no_claim,90\n"
    )
    assert (made["kind"], made["counts"]["claims"], made["paid"]) == ("grouped", 5, 38)
    empty = client.post("/v1/snapshots", json={"valuation_date": DAY, "claims": [], "payments": []}).json()
    with transaction(database) as db:
        assert load_portfolio(db, UUID(made["id"])).sample.count.tolist() == [3, 2, 90]
        assert len(load_portfolio(db, UUID(empty["id"])).claims) == 0
    assert client.get(f"/v1/snapshots/{made['id']}/skipped").json() == {"items": [], "next_cursor": None}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"claims": None}, "invalid_tables"),
        ({"grouped": []}, "invalid_tables"),
        ({"claims": "text"}, "invalid_request"),
        ({"extra": 1}, "invalid_request"),
        ({"valuation_date": "0001-01-01"}, "invalid_request"),
        ({"currency": "euro"}, "invalid_request"),
        ({"name": "a\0"}, "invalid_text"),
        ({"options": {"columns": {"claims": {"payd": "x"}}}}, "invalid_request"),
        ({"options": {"encoding": "rot13"}}, "invalid_request"),
        ({"claims": [1]}, "invalid_rows"),
        ({"claims": [{}]}, "missing_column"),
        *(({"claims": [CLAIM | {"paid": paid}]}, "invalid_rows") for paid in (float("nan"), 1e300, True, [1])),
        *(({"claims": [CLAIM | {"claim_id": text}]}, "invalid_rows") for text in ("\ud800", "\0", {}, "x" * 201)),
        ({"claims": [CLAIM | {"paid": "£5"}], "currency": "EUR"}, "mixed_currencies"),
    ],
)
def test_bad_requests(client, change, code):
    body = json.dumps({"valuation_date": DAY, "claims": [CLAIM]} | change)
    assert_problem(client.post("/v1/snapshots", content=body, headers={"content-type": "application/json"}), 422, code)


def test_bodies_that_cannot_be_read(client):
    for text in ("", "[]", '{"claims": [{}', '{"name": "a", "name": "b"}', "{} x"):
        response = client.post("/v1/snapshots", content=text, headers={"content-type": "application/json"})
        assert_problem(response, 422, "invalid_json")
    assert_problem(client.post("/v1/snapshots", content="a,b"), 415, "unsupported_media_type")


def test_the_examples_in_the_specification_work(client):
    content = client.get("/openapi.json").json()["paths"]["/v1/snapshots"]["post"]["requestBody"]["content"]
    assert client.post("/v1/snapshots", json=content["application/json"]["example"]).json()["paid"] == 1550.5
    form = {name: (None, value) for name, value in content["multipart/form-data"]["example"].items()}
    assert client.post("/v1/snapshots", files=form).json()["paid"] == 1250.5


def test_a_snapshot_is_deleted_only_when_nothing_rests_on_it(client, database):
    made = client.post("/v1/snapshots", json={"valuation_date": DAY, "claims": [CLAIM]}).json()
    path, job = f"/v1/snapshots/{made['id']}", uuid4()
    with transaction(database) as db:
        db.add(Job(id=job, kind="probe", status="succeeded", request={}, result_url="/v1/probes"))
        db.flush()
        rest_on(db, job, [UUID(made["id"])])
    assert_problem(client.delete(path), 409, "in_use")
    with transaction(database) as db:
        delete_resource(db, Job, job)
    assert client.delete(path).status_code == 204
    assert_problem(client.get(path), 404, "not_found")
    assert_problem(client.get(f"/v1/snapshots/{uuid4()}/skipped"), 404, "not_found")
    with transaction(database) as db:
        assert blob_names(db, UUID(made["id"])) == []
