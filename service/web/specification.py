"""Adds to the OpenAPI document what `ResourceRoute` does for every route."""

from typing import Any

from service.web.errors import PROBLEM_JSON, ProblemView
from service.web.idempotency import KEY_PATTERN

KEPT = "x-kept"
"""How a route tells `complete` that its answers have ETags."""

PUBLIC_PATHS = ("/healthz", "/readyz")
PROBLEMS = {
    "400": "The body is malformed or cut short.",
    "401": "The API key is missing, unknown or revoked.",
    "403": "The key may only read, or the request comes from a foreign site.",
    "404": "Something that the request names does not exist.",
    "409": "A result is not ready, its job failed or was cancelled, or something rests on this.",
    "413": "The body is too large.",
    "415": "The body's media type is not accepted.",
    "422": "The request is invalid. `detail` says what to change.",
    "503": "A part of the service is away. Try again after `Retry-After` seconds.",
}
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Makes the request safe to repeat: the same key and content get the first answer again.",
    "schema": {"type": "string", "pattern": KEY_PATTERN},
}
IF_NONE_MATCH = {
    "name": "If-None-Match",
    "in": "header",
    "required": False,
    "description": "The `ETag` of an earlier answer. If that still holds, the answer is 304 with no body.",
    "schema": {"type": "string"},
}
NOT_MODIFIED = {"description": "The answer is still the one whose `ETag` was given."}


def _problem_statuses(path: str, method: str) -> list[str]:
    if path in PUBLIC_PATHS:
        return ["403", "422", "503"]
    return [status for status in PROBLEMS if method == "post" or status not in ("400", "413", "415")]


def complete(document: dict[str, Any]) -> dict[str, Any]:
    """FastAPI's document with our errors, keys and headers. It is changed in place."""
    components = document.setdefault("components", {})
    schemas = components.setdefault("schemas", {})
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    schemas["Problem"] = {**ProblemView.model_json_schema(), "title": "Problem"}
    components["securitySchemes"] = {
        "bearer": {"type": "http", "scheme": "bearer", "description": "A key from `qed keys create`."}
    }
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    components["responses"] = {
        f"Problem{status}": {"description": text, "content": content} for status, text in PROBLEMS.items()
    }
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            for status in _problem_statuses(path, method):
                operation["responses"][status] = {"$ref": f"#/components/responses/Problem{status}"}
            if path not in PUBLIC_PATHS:
                operation["security"] = [{"bearer": []}]
            if method == "post":
                operation.setdefault("parameters", []).append(IDEMPOTENCY_KEY)
            if operation.pop(KEPT, False):
                operation.setdefault("parameters", []).append(IF_NONE_MATCH)
                operation["responses"]["304"] = NOT_MODIFIED
            if accepted := operation["responses"].get("202"):
                accepted["headers"] = {"Location": {"description": "The job.", "schema": {"type": "string"}}}
    return document
