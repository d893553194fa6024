"""The public interface as lines of `subject: word word …`, of which a release may only have more.

    python -m tests.support.interface > tests/data/interface/VERSION.txt

A word that starts with `!` marks what a caller must give. Those may go, and no new one may come.
"""

import inspect
from dataclasses import fields, is_dataclass
from enum import EnumType
from importlib import import_module
from typing import Literal, get_args, get_origin, get_type_hints

import typer.main
from pydantic_settings import BaseSettings

from service.app import create_app
from service.cli import build_cli

SUBPACKAGES = ("backtest", "frames", "ifrs17", "plots", "simulation", "study", "traditional", "valuation")
PUBLIC = ("reserving", *(f"reserving.{name}" for name in SUBPACKAGES), "service.client", "qed_client")
INSIDE_A_FIT = {"Stratum", "Clock", "Terms"}  # held by the stored fits instead


def current():
    """The words of each subject."""
    app = create_app()
    return {**_python(), **_http(app.openapi()), **_flags(typer.main.get_command(build_cli()), "qed"), **_variables()}


def read(path):
    lines = (f"{line} ".partition(": ") for line in path.read_text().splitlines())
    return {subject: set(words.split()) for subject, _, words in lines}


def breaks(released, now):
    """What a program written against `released` would trip over."""
    found = [f"{subject} is gone" for subject in released if subject not in now]
    for subject in released.keys() & now.keys():
        then, words = released[subject], set(now[subject])
        found += [f"{subject} lost {word}" for word in then - words if not word.startswith("!")]
        found += [f"{subject} now requires {word[1:]}" for word in words - then if word.startswith("!")]
    return sorted(found)


def _python():
    """What the public packages export, and the classes that come out of it, under the way by which they are reached."""
    found, waiting = {}, []
    for package in map(import_module, PUBLIC):
        found[package.__name__] = list(package.__all__)
        waiting += [(f"{package.__name__}.{name}", getattr(package, name)) for name in package.__all__]
    exported = {id(value) for _, value in waiting}
    for subject, value in waiting:
        if inspect.isfunction(value):
            found[subject], results = _arguments(value), {"()": _hints(value).get("return")}
        elif inspect.isclass(value):
            members = {name: member for name, member in inspect.getmembers(value) if not name.startswith("_")}
            names = [field.name for field in fields(value)] if is_dataclass(value) else []
            own = {name: member for name, member in members.items() if inspect.isfunction(member)}
            found[subject] = [f".{name}" for name in {*names, *members} - set(dir(Exception))]
            results = {f".{name}": hint for name, hint in _hints(value).items() if name in names}
            if id(value) in exported:
                found[subject] += _arguments(value.__init__) if inspect.isfunction(value.__init__) else []
                waiting += [(f"{subject}.{name}", method) for name, method in own.items()]
        else:
            continue
        for step, hint in results.items():
            kinds = [kind for kind in _classes(hint) if id(kind) not in exported and kind.__name__ not in INSIDE_A_FIT]
            waiting += [(subject + step, kind) for kind in kinds[:1] if subject.count(".") < 5]
    return found


def _hints(value):
    try:
        return get_type_hints(value)
    except NameError:
        return {}


def _classes(hint):
    return [hint] if is_dataclass(hint) else [kind for part in get_args(hint) for kind in _classes(part)]


def _arguments(function):
    """Each by position and name, with its default if that is a plain value."""
    words = []
    for at, argument in enumerate(p for p in inspect.signature(function).parameters.values() if p.name != "self"):
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            words.append("*" if argument.kind is argument.VAR_POSITIONAL else "**")
            continue
        words += [argument.name] if argument.kind is argument.KEYWORD_ONLY else [argument.name, f"{at}:{argument.name}"]
        if argument.default is argument.empty:
            words.append(f"!{argument.name}")
        elif isinstance(argument.default, int | float | str) and " " not in str(argument.default):
            words.append(f"{argument.name}={argument.default}")
    return words


def _http(contract):
    found, sent = {}, set()
    for path, operations in contract["paths"].items():
        for method, operation in operations.items():
            words = [f"id={operation['operationId']}"]
            for parameter in operation.get("parameters", ()):
                shape = _shape(parameter["name"], parameter["schema"], is_sent=True)
                words += [word for word in shape if not word.endswith(":null")]  # A query cannot carry null.
                words += [f"!{parameter['name']}"] * parameter.get("required", False)
            for media, content in operation.get("requestBody", {}).get("content", {}).items():
                words += _shape(media, content["schema"], is_sent=True)
                sent |= _references(content["schema"], contract["components"]["schemas"])
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    words.append(status)
                    for media, content in response.get("content", {}).items():
                        words += _shape(f"{status}:{media}", content.get("schema", {}), is_sent=False)
            found[f"{method.upper()} {path}"] = words
    for name, schema in contract["components"]["schemas"].items():
        found[f"schema {name}"] = _shape("", schema, is_sent=name in sent)
    return found


def _shape(name, schema, is_sent):
    """The types, values and fields of a JSON schema."""
    if not isinstance(schema, dict):
        return []
    kind = schema.get("$ref", "").rpartition("/")[2] or schema.get("type")
    words = [f"{name}:{one}" for one in (kind if isinstance(kind, list) else [kind]) if one and name]
    words += [f"{name}|{value}" for value in schema.get("enum", [schema["const"]] if "const" in schema else [])]
    if is_sent and isinstance(schema.get("default"), int | float | str):
        words.append(f"{name}={schema['default']}")
    prefix = f"{name}." if name else ""
    words += [f"!{prefix}{field}" for field in schema.get("required", ()) if is_sent]
    inner = [(name, part) for key in ("anyOf", "oneOf", "allOf") for part in schema.get(key, ())]
    inner += [(f"{name}[]", schema.get(key)) for key in ("items", "additionalProperties")]
    inner += [(prefix + field, part) for field, part in schema.get("properties", {}).items()]
    return words + [word for place, part in inner for word in _shape(place, part, is_sent)]


def _references(node, schemas):
    if isinstance(node, dict) and "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        return {name} | _references(schemas[name], schemas)
    parts = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return {name for part in parts for name in _references(part, schemas)}


def _flags(command, name):
    words = []
    for parameter in command.get_params(typer.Context(command)):
        flag, kind = parameter.opts[0], parameter.type_descriptor.annotation
        choices = get_args(kind) if get_origin(kind) is Literal else kind if isinstance(kind, EnumType) else ()
        words += [*parameter.opts, *(f"{flag}|{choice}" for choice in choices)]
        words += [f"!{flag}"] * parameter.required
    found = {name: words}
    for part, inner in getattr(command, "commands", {}).items():
        found |= _flags(inner, f"{name} {part}")
    return found


def _variables():
    kinds = [kind for kind in BaseSettings.__subclasses__() if kind.__module__.startswith("service")]
    return {"environment": [f"QED_{name.upper()}" for kind in kinds for name in kind.model_fields]}


if __name__ == "__main__":
    for subject, words in sorted(current().items()):
        print(f"{subject}:", *sorted(set(words)))
