"""How an option is declared, and the checks that follow from its declaration."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from functools import cache
from numbers import Real
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

from reserving.errors import ReservingError
from reserving.options.needs import Need


@dataclass(frozen=True)
class Option:
    """Goes into a field's annotation: `seed: Annotated[int, Option("…", within=(0, 9), needs=(DRAWS,))] = 0`."""

    meaning: str  # whole sentences, with the unit
    within: tuple[float, float] | None = None  # the bounds, included, of every number in the value
    needs: tuple[Need, ...] = ()  # without any of these it has no effect; a group's hold for all its options
    takes_fractions: bool = False  # in place of whole numbers, such as 3 × 365.25 days; only the library passes them

    @property
    def description(self) -> str:
        """The meaning, and what the option needs."""
        needs = " and ".join(need.words for need in self.needs)
        return f"{self.meaning} It needs {needs}." if needs else self.meaning


@dataclass(frozen=True)
class Declared:
    """A field with its declaration. A required one has `dataclasses.MISSING` for a default."""

    name: str
    hint: Any
    default: Any
    option: Option

    @property
    def is_group(self) -> bool:
        """Whether it holds further options."""
        return is_dataclass(self.hint)


@cache
def declared(kind: type) -> tuple[Declared, ...]:
    """The fields of a dataclass, in their order. Each must have an `Option`."""
    hints, found = get_type_hints(kind, include_extras=True), []
    for item in fields(kind):
        hint, option = get_args(hints[item.name])
        default = item.default if item.default_factory is MISSING else item.default_factory()
        found.append(Declared(item.name, hint, default, option))
    return tuple(found)


def leaves(kind: type, path: tuple[Declared, ...] = ()) -> Iterator[tuple[Declared, ...]]:
    """Every option in `kind` and its groups, each as the fields that lead to it."""
    for item in declared(kind):
        yield from leaves(item.hint, (*path, item)) if item.is_group else [(*path, item)]


def dotted(path: tuple[Declared, ...]) -> str:
    """An option's full name, such as `runoff.trend`."""
    return ".".join(item.name for item in path)


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or else the one type."""
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def in_words(hint: Any, within: tuple[float, float] | None = None) -> str:
    """The values that an annotation allows, other than None."""
    origin, parts = get_origin(hint), get_args(hint)
    if len(members := alternatives(hint)) > 1:
        return ", or ".join(in_words(member, within) for member in members if member is not NoneType)
    if origin is Literal:
        return "one of " + ", ".join(map(str, parts))
    if origin is tuple and parts[-1] is ...:
        return f"a list, each {in_words(parts[0], within)}"
    if origin is tuple:
        return " with ".join(in_words(part, within) for part in parts)
    if origin is dict:
        return f"a mapping from {in_words(parts[0])} to {in_words(parts[1], within)}"
    if hint in (int, float):
        bounds = f" from {within[0]:,} to {within[1]:,}" if within else ""
        return ("a whole number" if hint is int else "a number") + bounds
    return {bool: "true or false", str: "a name"}.get(hint, f"a {hint.__name__}")


def require(holds: bool, message: str) -> None:
    """For a rule that a type and bounds cannot state."""
    if not holds:
        raise ReservingError("invalid_option", message)


class Options:
    """The base of a frozen dataclass of options. It checks each against its declaration, and makes lists tuples."""

    prefix: ClassVar[str] = ""  # how messages name the group, such as "runoff."

    def __post_init__(self) -> None:
        kind: type = type(self)
        for item in declared(kind):
            given = getattr(self, item.name)
            try:
                object.__setattr__(self, item.name, _conformed(given, item.hint, item.option))
            except _Unfit as fault:
                wanted = in_words(item.hint, item.option.within)
                message = f"{self.prefix}{item.name} must be {wanted}, and not {fault.args[0]!r:.60}."
                raise ReservingError("invalid_option", message) from None


class _Unfit(Exception):
    """Holds the part of a value that does not fit its annotation."""


def _conformed(value: Any, hint: Any, option: Option) -> Any:
    """`value` in the form of the first alternative of `hint` that it fits."""
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    for member in alternatives(hint):
        origin, parts = get_origin(member), get_args(member)
        if origin is tuple and is_list:
            items = tuple(value)
            kinds = parts[:1] * len(items) if parts[-1] is ... else parts
            if len(kinds) == len(items):
                return tuple(_conformed(item, kind, option) for item, kind in zip(items, kinds, strict=True))
        elif origin is dict and isinstance(value, Mapping):
            return {_conformed(k, parts[0], option): _conformed(v, parts[1], option) for k, v in value.items()}
        elif is_list:
            continue
        elif origin is Literal and value in parts:
            return value
        elif member is bool and value in (True, False):
            return bool(value)
        elif member in (int, float) and isinstance(value, Real):
            number: Any = value
            if option.within and not option.within[0] <= number <= option.within[1]:
                continue
            if member is int and number % 1 == 0:
                return int(number)
            if member is float or option.takes_fractions:
                return number
        elif origin is None and isinstance(value, member) and value == value:  # pandas' NaT is no date
            return value
    raise _Unfit(value)
