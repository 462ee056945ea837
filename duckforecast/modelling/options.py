"""Options declared once, as dataclass fields, from which macros, validation and help are derived."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from typing import Any, NamedTuple, TypeVar

from duckforecast.errors import CallError
from duckforecast.wording import quoted, suggestion

_Options = TypeVar("_Options")


class Kind(NamedTuple):
    """`parse` returns the clean value or raises ValueError, whose argument may be a hint for the user."""

    allowed: str
    parse: Callable[[Any], Any]


class Option(NamedTuple):
    name: str
    default: Any
    kind: Kind
    help: str
    release: int = 1


@dataclass(frozen=True)
class NoOptions:
    pass


def option(default: Any, kind: Kind, help: str, release: int = 1) -> Any:
    """A field of an options dataclass. Checks across fields go in `__post_init__`, and raise CallError.

    `release` is the release that brought it. A function's arguments are in that order, so that no position changes.
    """
    return field(default=default, metadata={"kind": kind, "help": help, "release": release})


@cache
def options_of(options_type: type) -> tuple[Option, ...]:
    return tuple(Option(f.name, f.default, **f.metadata) for f in fields(options_type))


def parse_options(options_type: type[_Options], given: Mapping[str, Any]) -> _Options:
    """Takes the options that it knows from `given`, where NULL stands for the default."""
    declared: type = options_type
    known = (each for each in options_of(declared) if given.get(each.name) is not None)
    return options_type(**{each.name: parse_option(each.name, each.kind, given[each.name]) for each in known})


def parse_option(name: str, kind: Kind, value: Any) -> Any:
    try:
        return kind.parse(value)
    except ValueError as refusal:
        shown = f"'{value}'" if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        raise CallError(f"{name} must be {kind.allowed}, but is {shown}.{refusal}") from None


def _checked(accepts: Callable[[Any], bool], convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def parse(value: Any) -> Any:
        if not accepts(value):
            raise ValueError
        return convert(value)

    return parse


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def whole(low: int, high: int) -> Kind:
    return Kind(
        f"a whole number from {low:,} to {high:,}",
        _checked(lambda value: _is_number(value) and low <= value <= high and value == int(value), int),
    )


def number(low: float, high: float) -> Kind:
    return Kind(
        f"a number from {low:g} to {high:g}", _checked(lambda value: _is_number(value) and low <= value <= high, float)
    )


def choice(*allowed: str) -> Kind:
    def parse(value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in allowed:
            raise ValueError(suggestion(value, allowed))
        return value.lower()

    return Kind(f"one of {quoted(allowed)}", parse)


def one_or_list(item: Kind) -> Kind:
    """Gives a tuple, without repeats."""

    def parse(value: Any) -> tuple[Any, ...]:
        items: Iterable[Any] = value if isinstance(value, list) else [value]
        return tuple(dict.fromkeys(item.parse(each) for each in items))

    return Kind(f"{item.allowed}, or a list of such", parse)


def _orders(max_arma: int, max_differences: int) -> Kind:
    """An ARIMA's (p, d, q)."""
    parts = whole(0, max_arma), whole(0, max_differences), whole(0, max_arma)
    return Kind(
        f"a list of three whole numbers such as [0, 1, 1], at most [{max_arma}, {max_differences}, {max_arma}]",
        _checked(
            lambda value: isinstance(value, list) and len(value) == 3,
            lambda value: tuple(part.parse(each) for part, each in zip(parts, value, strict=True)),
        ),
    )


Pdq = tuple[int, int, int]
PDQ, SEASONAL_PDQ = _orders(24, 2), _orders(4, 2)
FLAG = Kind("true or false", _checked(lambda value: isinstance(value, bool), bool))
NAME = Kind("a name in single quotes", _checked(lambda value: isinstance(value, str) and value != "", str))
