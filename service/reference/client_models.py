"""Writes qed_client/models.py: a TypedDict or an alias for each schema of the contract."""

import json
import keyword
from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import Any

from service.web.specification import references, sent_schemas

HEAD = '''"""The API's requests and answers. `make reference` writes this file from the contract: do not edit it.

Answers are plain JSON, so their dates and ids are text.
"""
# fmt: off
# ruff: noqa

from collections.abc import Sequence
from datetime import date
from typing import Any, Literal, NotRequired, TypedDict
from uuid import UUID
'''
PLAIN = {"string": "str", "integer": "int", "number": "float", "boolean": "bool", "null": "None"}
SENT_AS_TEXT = {"date": "str | date", "uuid": "str | UUID"}


def module(contract: dict[str, Any]) -> str:
    """Each type follows those that it uses."""
    schemas = contract["components"]["schemas"] | dict(_unnamed_bodies(contract))
    operations = [operation for methods in contract["paths"].values() for operation in methods.values()]
    answered = references([operation["responses"] for operation in operations], schemas)
    only_sent = (sent_schemas(contract) | dict(_unnamed_bodies(contract)).keys()) - answered
    order = TopologicalSorter({name: sorted(references(schemas[name], schemas)) for name in sorted(schemas)})
    return "\n\n".join([HEAD, *(_definition(name, schemas[name], name in only_sent) for name in order.static_order())])


def annotation(schema: Any, *, is_sent: bool = False, prefix: str = "") -> str:
    """The Python type of a JSON schema. What `is_sent` may hold dates, UUIDs and any sequence."""
    if not isinstance(schema, dict):
        return "Any"

    def inner(part: Any) -> str:
        return annotation(part, is_sent=is_sent, prefix=prefix)

    kind = schema.get("type")
    schema = schema | schema.get("allOf", [{}])[0]
    if "$ref" in schema:
        return prefix + class_name(schema["$ref"].rpartition("/")[2])
    if "enum" in schema or "const" in schema:
        return f"Literal[{', '.join(map(repr, schema.get('enum') or [schema['const']]))}]"
    if choices := schema.get("anyOf") or schema.get("oneOf"):
        return " | ".join(dict.fromkeys(map(inner, choices)))
    if isinstance(kind, list):
        return " | ".join(inner(schema | {"type": one}) for one in kind)
    if kind == "array":
        return f"{'Sequence' if is_sent else 'list'}[{inner(schema.get('items'))}]"
    if kind == "object":
        return f"dict[str, {'Any' if 'properties' in schema else inner(schema.get('additionalProperties'))}]"
    if is_sent and schema.get("format") in SENT_AS_TEXT:
        return SENT_AS_TEXT[schema["format"]]
    return PLAIN.get(str(kind), "Any")


def class_name(schema_name: str) -> str:
    """`Page_FitView_` is `PageFitView`."""
    return "".join(filter(str.isalnum, schema_name))


def body_name(operation: dict[str, Any]) -> str | None:
    """The name of the schema of an operation's JSON body, if it takes one."""
    if (schema := _json_body(operation)) is None:
        return None
    return class_name(
        schema["$ref"].rpartition("/")[2] if "$ref" in schema else f"{operation['operationId'].title()}Body"
    )


def docstring(text: str) -> str:
    """The text as one line of source."""
    return f'"""{json.dumps(" ".join(text.split()), ensure_ascii=False)[1:-1]}"""'


def _json_body(operation: dict[str, Any]) -> Any:
    return operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")


def _unnamed_bodies(contract: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for methods in contract["paths"].values():
        for operation in methods.values():
            if (name := body_name(operation)) and "$ref" not in _json_body(operation):
                yield name, _json_body(operation)


def _definition(schema_name: str, schema: dict[str, Any], is_sent: bool) -> str:
    name = class_name(schema_name)
    if "properties" not in schema:
        return f"{name} = {annotation(schema, is_sent=is_sent)}\n"
    fields = {}
    for field, part in schema["properties"].items():
        kind = annotation(part, is_sent=is_sent)
        fields[field] = kind if field in schema.get("required", ()) else f"NotRequired[{kind}]"
    if not all(field.isidentifier() and not keyword.iskeyword(field) and field != "date" for field in fields):
        # A class cannot have such a field, or it would hide the type of its name.
        listed = "".join(f"    {field!r}: {kind},\n" for field, kind in fields.items())
        return f"{name} = TypedDict({name!r}, {{\n{listed}}})\n"
    lines = [docstring(schema.get("description", name)), *(f"{field}: {kind}" for field, kind in fields.items())]
    return f"class {name}(TypedDict):\n" + "".join(f"    {line}\n" for line in lines)
