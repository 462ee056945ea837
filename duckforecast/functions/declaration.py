"""A SQL function declared as data, from which its macro, its help and its reference entry are derived."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from duckforecast.modelling.options import Option

# Macros stored in a file outlive the package that wrote them, so every later package must answer this version.
PROTOCOL = 1
CONNECTION_VARIABLE = "_duckforecast_connection"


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


# Answers a request for something other than a series: it takes the request's `call` and `payload`, and gives the
# reply's `blocks`. A DuckforecastError fails the query with its message.
Handler = Callable[[Mapping[str, Any], bytes], Any]


def literal(value: Any) -> str:
    if value is None or value == ():
        return "NULL"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(literal, value))}]"
    return str(value).lower()


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def request_sql(call: str, payload: str = "NULL") -> str:
    """SQL that sends two JSON values and gives the reply: {"error": message} or {"blocks": ...}."""
    return (
        f"""duckforecast_call(concat('{{"protocol":{PROTOCOL},"threads":', current_setting('threads'), """
        f"""',"cache_mb":', {_variable_json("duckforecast_cache_mb")}, """
        f"""',"connection":', {_variable_json(CONNECTION_VARIABLE)}, """
        f"""',"call":', to_json({call}), ',"payload":', coalesce(to_json({payload})::VARCHAR, 'null'), '}}'))"""
    )


def _variable_json(name: str) -> str:
    return f"coalesce(to_json(getvariable('{name}')::VARCHAR)::VARCHAR, 'null')"


def blocks_sql(reply: str, block_type: Mapping[str, Any]) -> str:
    """SQL that fails with a reply's error, or gives its blocks typed as `from_json`'s structure `block_type` says."""
    structure = literal(json.dumps({"error": "VARCHAR", "blocks": [block_type]}))
    return (
        f"list_transform([from_json({reply}, {structure})], "
        "lambda __df_r: CASE WHEN __df_r.error IS NULL THEN __df_r.blocks ELSE error(__df_r.error) END)[1]"
    )
