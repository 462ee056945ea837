"""A SQL function declared as data, from which its macro, its help and its reference entry are derived."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from duckforecast.modelling.options import Option
from duckforecast.quoting import literal


class Parameter(NamedTuple):
    name: str
    default: str | None  # SQL; None where the argument is required.
    help: str
    release: int = 1

    @staticmethod
    def of(option: Option) -> "Parameter":
        allowed = option.kind.allowed
        help = f"{option.help} {allowed[0].upper()}{allowed[1:]}."
        return Parameter(option.name, literal(option.default), help, option.release)


@dataclass(frozen=True)
class SqlFunction:
    """A name that starts with an underscore is private: it is created, but not listed."""

    name: str
    kind: Literal["table", "aggregate", "scalar"]
    parameters: Sequence[Parameter]
    body: str
    help: str = ""
    example: str = ""
    columns: Sequence[str] = ()
