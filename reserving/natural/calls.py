"""Calls whose arguments are made to fit their annotations."""

from collections.abc import Callable
from dataclasses import fields, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property, wraps
from inspect import Parameter, signature
from typing import Any, ParamSpec, TypeVar, get_type_hints

from reserving.arrays import to_day
from reserving.errors import ReservingError
from reserving.natural.values import GROUPS, Unfit, conformed, wanted
from reserving.options.declaration import Options, alternatives

P = ParamSpec("P")
R = TypeVar("R")

DAY_NUMBERS = ("day", "valuation_day", "horizon")
"""Whole numbers of these names count days from 1970, and a date stands for one."""


class _Arguments:
    """What a function or a class takes. The annotations are read at the first call."""

    def __init__(self, target: Any) -> None:
        self._target, self._name = target, target.__name__

    @cached_property
    def _hints(self) -> dict[str, Any]:
        return get_type_hints(self._target)

    @cached_property
    def _parameters(self) -> dict[str, Parameter]:
        every = signature(self._target).parameters
        return {name: each for name, each in every.items() if each.kind is not each.VAR_KEYWORD}

    @cached_property
    def _takes_any_keyword(self) -> bool:
        return len(self._parameters) < len(signature(self._target).parameters)

    @cached_property
    def _groups(self) -> dict[str, tuple[str, Any]]:
        """For each field that just one group of options has, the group's parameter and class."""
        owners: dict[str, list[tuple[str, Any]]] = {}
        for name in self._parameters:
            for kind in GROUPS.intersection(alternatives(self._hints.get(name))):
                for item in fields(kind):
                    owners.setdefault(item.name, []).append((name, kind))
        return {item: own[0] for item, own in owners.items() if len(own) == 1}

    def named(self, positional: tuple[Any, ...], keywords: dict[str, Any]) -> dict[str, Any]:
        """Every argument by its name. A keyword that is a field of a group of options goes into that group."""
        places = [name for name, each in self._parameters.items() if each.kind is not each.KEYWORD_ONLY]
        if len(positional) > len(places):
            raise self._bad_call(f"takes by position only {', '.join(places)}.")
        given = dict(zip(places, positional, strict=False))
        loose: dict[tuple[str, Any], dict[str, Any]] = {}
        for name, value in keywords.items():
            if name in given:
                raise self._bad_call(f"was given {name} twice.")
            if name in self._parameters or self._takes_any_keyword:
                given[name] = value
            elif name in self._groups:
                loose.setdefault(self._groups[name], {})[name] = value
            else:
                known = list(dict.fromkeys([*self._parameters, *self._groups]))
                near = get_close_matches(name, known, 1)
                advice = f"Did you mean {near[0]}?" if near else f"It takes {', '.join(known)}."
                raise self._bad_call(f"takes no {name}. {advice}")
        for (name, kind), own in loose.items():
            default = self._parameters[name].default
            group = given.get(name, default if isinstance(default, kind) else None)
            if group is None or isinstance(group, dict):
                given[name] = kind(**(group or {}) | own)
            else:
                given[name] = replace(self.taken(name, group), **own)
        for name, each in self._parameters.items():
            if name not in given and each.default is each.empty:
                hint = self._hints.get(name, Any)
                raise self._bad_call(f"needs {name}." if hint is Any else f"needs {name}: {wanted(hint)}.")
        return given

    def taken(self, name: str, value: Any) -> Any:
        """One argument in the type of its annotation, or a refusal."""
        try:
            return self.conformed(name, value)
        except Unfit as unfit:
            raise self.refusal(name, unfit) from None

    def conformed(self, name: str, value: Any) -> Any:
        """The same, but it raises `Unfit`."""
        taken = conformed(value, self._hint(name))
        return to_day(taken) if self._is_day_number(name) and isinstance(taken, date) else taken

    def refusal(self, name: str, unfit: Unfit) -> ReservingError:
        """The error for an argument that does not fit."""
        return unfit.refusal(name, self._hint(name))

    def _is_day_number(self, name: str) -> bool:
        return name in DAY_NUMBERS and int in alternatives(self._hints.get(name))

    def _hint(self, name: str) -> Any:
        hint = self._hints.get(name, Any) if name in self._parameters else Any
        return hint | date if self._is_day_number(name) else hint

    def _bad_call(self, words: str) -> ReservingError:
        return ReservingError("invalid_option", f"{self._name} {words}")


def natural(function: Callable[P, R]) -> Callable[P, R]:
    """`function`, taking natural input and raising `ReservingError` for what it cannot take."""
    arguments = _Arguments(function)
    plain: Callable[..., R] = function

    @wraps(function)
    def call(*positional: P.args, **keywords: P.kwargs) -> R:
        given = arguments.named(positional, keywords)
        return plain(**{name: arguments.taken(name, value) for name, value in given.items()})

    return call


def natural_options(kind: Any) -> None:
    """Have a dataclass of options take natural input, and a dictionary stand for it."""
    GROUPS.add(kind)
    arguments, plain = _Arguments(kind), kind.__init__

    @wraps(plain)
    def construct(self: Any, /, *positional: Any, **keywords: Any) -> None:
        given, refusals = arguments.named(positional, keywords), []
        for name, value in given.items():
            try:
                given[name] = arguments.conformed(name, value)
            except Unfit as unfit:
                refusals.append(arguments.refusal(name, unfit))
        # The class's own checks know the bounds, so they speak first. Those of `Options` are complete.
        if not refusals or isinstance(self, Options):
            plain(self, **given)
            return
        try:
            plain(self, **given)
        except ReservingError:
            raise
        except (TypeError, ValueError, AttributeError, LookupError):
            pass
        raise refusals[0]

    kind.__init__ = construct
