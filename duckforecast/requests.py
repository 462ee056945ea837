"""The SQL that sends a request and reads its reply. `runtime/protocol.py` answers."""

import json
from collections.abc import Mapping
from typing import Any

from duckforecast.quoting import literal

# Macros stored in a file outlive the package that wrote them, so every later package must answer this version.
PROTOCOL = 1
CONNECTION_VARIABLE = "_duckforecast_connection"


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
