"""Adds to the OpenAPI document what `ResourceRoute` does for every route, and what generators of clients need."""

from typing import Any

from service.codes import codes
from service.web.errors import PROBLEM_JSON, ProblemView
from service.web.idempotency import KEY_PATTERN

KEPT = "x-kept"
"""How a route tells `complete` that its answers have ETags."""

TAGS = {
    "Snapshots": "Store the registers as they stood on a valuation date.",
    "Fits": "Fit a snapshot, and ask for its reserves.",
    "Jobs": "Wait for a fit, or for any other result.",
    "Back-tests": "See how the methods would have done on this book.",
    "Studies": "See how they do on simulated books.",
    "Valuations": "Weigh methods by line, adjust, cede and sign off.",
    "Curves": "Store discount curves.",
    "IFRS 17": "Measure the liability for incurred claims, and its movement.",
    "Reports": "Fetch any result as a page or a workbook.",
    "Monitoring": "Check on the service.",
}
"""In the order of the work, which Swagger UI follows."""

SCHEMAS = "#/components/schemas/"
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
    problem = ProblemView.model_json_schema(ref_template=SCHEMAS + "{model}")
    schemas |= problem.pop("$defs") | {"Problem": problem | {"title": "Problem"}}
    faults = problem["properties"]["errors"]
    faults["items"] = {"type": "object", "allOf": [faults["items"]]}  # as released, they say that they are objects
    document.setdefault("servers", [{"url": "/"}])
    document["tags"] = [{"name": name, "description": text} for name, text in TAGS.items()]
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
            operation["security"] = [] if path in PUBLIC_PATHS else [{"bearer": []}]
            if method == "post":
                operation.setdefault("parameters", []).append(IDEMPOTENCY_KEY)
            if operation.pop(KEPT, False):
                operation.setdefault("parameters", []).append(IF_NONE_MATCH)
                operation["responses"]["304"] = NOT_MODIFIED
            if accepted := operation["responses"].get("202"):
                accepted["headers"] = {"Location": {"description": "The job.", "schema": {"type": "string"}}}
    _list_codes(schemas)
    for name in sent_schemas(document):
        _keep_optional(schemas[name])
    # An upload answers a snapshot or a dry run. With this, a generated client can read `id` without telling which.
    schemas["DryRun"]["properties"]["id"] = {"type": "string", "description": "Absent, since nothing was stored."}
    return document


def sent_schemas(document: dict[str, Any]) -> set[str]:
    """The names of the schemas that requests hold."""
    bodies = [operation.get("requestBody") for methods in document["paths"].values() for operation in methods.values()]
    return references(bodies, document["components"]["schemas"])


def references(node: Any, schemas: dict[str, Any]) -> set[str]:
    """The names of the schemas that `node` refers to, directly or through others."""
    if isinstance(node, dict) and node.get("$ref", "").startswith(SCHEMAS):
        name = node["$ref"].removeprefix(SCHEMAS)
        return {name} | references(schemas[name], schemas)
    parts = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return {name for part in parts for name in references(part, schemas)}


def _list_codes(schemas: dict[str, Any]) -> None:
    """The lists are open: a later release or an extra module may add to them, which must not break a client."""
    about = "The codes of this release. docs/codes.md says what each means."
    schemas["ErrorCode"] = {"type": "string", "enum": codes("errors"), "description": about}
    schemas["WarningCode"] = {"type": "string", "enum": codes("warnings"), "description": about}
    holders = {"Problem": ["ErrorCode"], "JobError": ["ErrorCode"], "NoticeView": ["WarningCode", "ErrorCode"]}
    for holder, lists in holders.items():
        code = schemas[holder]["properties"]["code"]
        code["anyOf"] = [*({"$ref": SCHEMAS + name} for name in lists), {"type": code.pop("type")}]


def _keep_optional(schema: dict[str, Any]) -> None:
    """openapi-typescript takes a field with a `default` as required. Inside `allOf` it means the same, and is not."""
    for field in schema.get("properties", {}).values():
        if "default" in field:
            field["allOf"] = [{"default": field.pop("default")}]
