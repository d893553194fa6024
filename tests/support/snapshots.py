"""Sending registers to a running service."""

import json

import polars as pl

from service.snapshots.reading import TABLES


def send_snapshot(client, valuation_date, *, options=None, **parts):
    """POST as multipart, and return the response. A table is a polars frame, text or bytes; None is left out."""
    given = {name: part for name, part in parts.items() if part is not None}
    files = {
        name: (name, part.write_csv() if isinstance(part, pl.DataFrame) else part)
        for name, part in given.items()
        if name in TABLES
    }
    fields = {name: part for name, part in given.items() if name not in TABLES}
    fields |= {"valuation_date": str(valuation_date), "options": json.dumps(options or {}, default=str)}
    return client.post("/v1/snapshots", files=files, data=fields)


def post_snapshot(client, valuation_date, **parts):
    """The same, returning the stored snapshot."""
    response = send_snapshot(client, valuation_date, **parts)
    assert response.status_code == 201, response.text
    return response.json()
