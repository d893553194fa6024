"""The request bodies of POST /v1/snapshots for OpenAPI. The route reads them itself, to bound its memory."""

from typing import Any

from reserving.frames.inputs import INPUTS
from service.snapshots.schemas import SnapshotFields

_EXAMPLE = {
    "valuation_date": "2024-12-31",
    "currency": "EUR",
    "name": "Motor, year end",
    "policies": [
        {"policy_id": "P1", "start_date": "2023-03-01", "end_date": "2024-02-29", "segment_region": "north"},
        {"policy_id": "P2", "start_date": "2024-01-01", "end_date": "2024-12-31", "segment_region": "south"},
    ],
    "claims": [
        {
            "claim_id": "C1",
            "policy_id": "P1",
            "occurrence_date": "2023-06-10",
            "report_date": "2023-06-14",
            "settlement_date": "2023-08-01",
        },
        {"claim_id": "C2", "policy_id": "P2", "occurrence_date": "2024-11-02", "report_date": "2024-11-20"},
    ],
    "payments": [
        {"claim_id": "C1", "payment_date": "2023-08-01", "amount": 1250.5},
        {"claim_id": "C2", "payment_date": "2024-12-05", "amount": 300},
    ],
    "options": {"deductible_type": "ordinary"},
}
_FORM_EXAMPLE = {
    "valuation_date": "2024-12-31",
    "currency": "EUR",
    "claims": "Loss Date,Date Reported,Date Closed,Net Paid\n10/06/2023,14/06/2023,01/08/2023,1250.50\n",
    "options": '{"date_order": "dmy", "columns": {"claims": {"paid": "Net Paid"}}}',
}
_CELLS: dict[str, dict[str, Any]] = {
    "text": {"type": ["string", "number", "null"]},
    "date": {"type": ["string", "number", "null"], "examples": ["2024-12-31"]},
    "number": {"type": ["number", "string", "null"]},
}
_FURTHER_CELL = {"description": "Any further column, such as `segment_region`."}


def request_body() -> dict[str, Any]:
    """The multipart and the JSON form."""
    fields = SnapshotFields.model_json_schema(ref_template="#/components/schemas/{model}")
    del fields["$defs"], fields["title"]  # the answers hold the options too, which puts them in the components
    fields["description"] = "Give `claims`, with the other tables that you have, or `grouped` alone."
    arrays = {
        name: {
            "type": ["array", "null"],
            "description": f"{table.about} Columns may go by other names too. Unknown ones are not stored.",
            "items": {
                "type": "object",
                "properties": {column: _CELLS[kind] for column, kind in table.kinds.items()},
                "additionalProperties": _FURTHER_CELL,
            },
        }
        for name, table in INPUTS.items()
    }
    formats = "CSV, XLSX, XLS, Parquet, JSON or JSON Lines, gzipped, zipped or not. The field may repeat."
    files = {
        name: {"type": "string", "format": "binary", "description": f"{table.about} {formats}"}
        for name, table in INPUTS.items()
    }
    options = {"type": "string", "description": "`ReadingOptions` as JSON text.", "examples": ["{}"]}
    form = fields["properties"] | files | {"options": options}
    return {
        "required": True,
        "content": {
            "multipart/form-data": {"schema": fields | {"properties": form}, "example": _FORM_EXAMPLE},
            "application/json": {
                "schema": fields | {"properties": fields["properties"] | arrays},
                "example": _EXAMPLE,
            },
        },
    }
