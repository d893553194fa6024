"""Writes qed_client/routes.py: a method for each operation of the contract, named by its `operationId`."""

import re
from collections.abc import Iterator
from typing import Any

from service.reference.client_models import annotation, body_name, docstring

HEAD = '''"""A method for each route. `make reference` writes this file from the contract: do not edit it."""
# fmt: off
# ruff: noqa
# mypy: disable-error-code="no-any-return"

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, Literal, Unpack
from uuid import UUID

from qed_client import models
from qed_client.arguments import Listed, OnProgress, Reference, Where, path_to, query, texts
from qed_client.connection import Connection


class Routes(Connection):
    """Keywords are the API's parameters and fields. One that is left out has the API's default."""
'''
JSON = "application/json"
ONCE = "idempotency_key: str | None = None"


def module(contract: dict[str, Any]) -> str:
    """A route that also gives files has a `download_…` method too, and one that makes a job has `run_…`."""
    routes = (_Route(contract, path, verb) for path, verbs in contract["paths"].items() for verb in verbs)
    return "\n".join([HEAD, *(method for route in routes for method in route.methods())])


def _answers(operation: dict[str, Any]) -> list[dict[str, Any]]:
    """The content of each successful answer, by media type."""
    return [answer.get("content", {}) for status, answer in operation["responses"].items() if status.startswith("2")]


def _json_type(operation: dict[str, Any]) -> str:
    kinds = (
        annotation(content[JSON]["schema"], prefix="models.") for content in _answers(operation) if JSON in content
    )
    return " | ".join(kinds)


class _Route:
    def __init__(self, contract: dict[str, Any], path: str, verb: str) -> None:
        self.contract, self.path, self.verb = contract, path, verb
        self.operation = contract["paths"][path][verb]
        self.name: str = self.operation["operationId"]
        self.noun = self.name.partition("_")[2]
        self.parameters = {each["name"]: each for each in self.operation.get("parameters", ()) if each["in"] == "query"}
        fields = re.findall(r"\{(\w+)\}", path)
        names = [field.removesuffix("_id") for field in fields]
        self.positional = [f"{name}: {'str' if name in fields else 'Reference'}" for name in names]
        template = re.sub(r"\{\w+\}", "{}", path)
        self.address = f'path_to("{template}", {", ".join(names)})' if names else f'"{path}"'

    def methods(self) -> Iterator[str]:
        if self.verb == "delete":
            yield self._method(self.name, [], "None", f"self.delete({self.address})")
        elif self.verb == "post":
            yield from self._posting()
        elif self.verb == "get":
            yield from self._getting()
        else:
            raise NotImplementedError(f"The client cannot {self.verb.upper()} {self.path}.")

    def _posting(self) -> Iterator[str]:
        body = body_name(self.operation)
        fields, sent = ([f"**request: Unpack[models.{body}]"], "request") if body else ([], "None")
        arguments = f"({self.address}, {sent}, idempotency_key=idempotency_key"
        yield self._method(self.name, [ONCE, *fields], _json_type(self.operation), f"return self.post{arguments})")
        if "202" in self.operation["responses"]:
            paths = self.contract["paths"]
            result = next(paths[path]["get"] for path in paths if re.fullmatch(rf"{self.path}/\{{\w+\}}", path))
            yield self._method(
                f"run_{self.noun}",
                ["progress: OnProgress | None = None", ONCE, *fields],
                _json_type(result),
                f"return self.run{arguments}, progress=progress)",
                about=f"`{self.name}`, and wait for the result. Ctrl-C cancels the job.",
            )

    def _getting(self) -> Iterator[str]:
        content = _answers(self.operation)[0]
        if JSON not in content:
            keywords, passed = self._query()
            yield self._method(self.name, keywords, "bytes", f"return self.download({passed})")
            return
        keywords, passed = self._query("format", "cursor")
        answer = self.contract["components"]["schemas"].get(content[JSON]["schema"].get("$ref", "").rpartition("/")[2])
        if "cursor" in self.parameters:
            item = annotation(answer["properties"]["items"]["items"], prefix="models.")
            yield self._method(self.name, keywords, f"Iterator[{item}]", f"return self.items({passed})")
        else:
            yield self._method(self.name, keywords, _json_type(self.operation), f"return self.get({passed})")
        if "format" in self.parameters:
            keywords, passed = self._query("format", *(("cursor", "limit") if "cursor" in self.parameters else ()))
            yield self._method(
                f"download_{self.noun}",
                ['format: Literal["csv", "xlsx"] = "csv"', *keywords],
                "bytes",
                f"return self.download({passed}, format=format)",
                about=f"`{self.name}` as a file.",
            )

    def _query(self, *left_out: str) -> tuple[list[str], str]:
        """The method's keywords, and the arguments with which it passes them on."""
        keywords, joined, repeated = [], [], []
        for name, parameter in self.parameters.items():
            if name in left_out:
                continue
            kind = annotation(parameter["schema"], is_sent=True, prefix="models.").removesuffix(" | None")
            if name != "where" and kind.startswith("Sequence"):
                repeated.append(f"{name}=texts({name})")
            else:
                joined.append(f"{name}={name}")
            kind = "Where" if name == "where" else {"str": "Listed", "str | UUID": "Reference"}.get(kind, kind)
            keywords.append(f"{name}: {kind}" if parameter.get("required") else f"{name}: {kind} | None = None")
        return keywords, ", ".join([self.address, *repeated, *([f"**query({', '.join(joined)})"] if joined else [])])

    def _method(self, name: str, keywords: list[str], returns: str, statement: str, about: str = "") -> str:
        about = about or f"{self.verb.upper()} {self.path}. {self.operation.get('description', '')}"
        signature = ", ".join(["self", *self.positional, *(["*", *keywords] if keywords else [])])
        return f"    def {name}({signature}) -> {returns}:\n        {docstring(about)}\n        {statement}\n"
