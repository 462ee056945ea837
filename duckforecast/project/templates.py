"""Renders the part of dbt's Jinja that a project may use."""

from __future__ import annotations

import datetime
import os
import traceback
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any, Literal

import jinja2
import pytz  # type: ignore[import-untyped]
from jinja2.sandbox import SandboxedEnvironment

from duckforecast.errors import DuckforecastError
from duckforecast.project.incremental import Incremental
from duckforecast.project.names import relation
from duckforecast.project.variables import Variables

# These only describe a model. Ignoring any other setting would build something else than dbt does.
_DESCRIPTIVE_SETTINGS = {"tags", "meta", "docs"}
_INCREMENTAL_SETTINGS = {"unique_key", "incremental_strategy", "on_schema_change", "full_refresh"}
_MODULES = {
    "datetime": {name: getattr(datetime, name) for name in ("date", "datetime", "time", "timedelta")},
    "pytz": {"timezone": pytz.timezone, "utc": pytz.utc},
}
_KNOWN_NAMES = (
    ". A template can call ref, config and env_var. It also has var, this, is_incremental, run_started_at and modules."
)
_NO_DEFAULT = object()

_ENVIRONMENT = SandboxedEnvironment(undefined=jinja2.StrictUndefined, extensions=["jinja2.ext.do"])


@dataclass(frozen=True)
class Run:
    """What all the templates of one build share."""

    variables: Variables
    started_at: datetime.datetime = field(default_factory=lambda: datetime.datetime.now(datetime.UTC))


@dataclass(frozen=True)
class _This:
    name: str
    schema: str = "main"

    @property
    def identifier(self) -> str:
        return self.name

    def __str__(self) -> str:
        return relation(self.name)


@dataclass
class Rendered:
    sql: str = ""
    later_sql: str = ""  # An incremental model's query once its table exists.
    materialized: Literal["view", "table", "incremental"] = "view"
    refs: set[str] = field(default_factory=set)
    settings: dict[str, Any] = field(default_factory=dict)
    incremental: Incremental | None = None

    def ref(self, name: str) -> str:
        self.refs.add(str(name))
        return relation(str(name))

    def config(self, materialized: Any = None, **others: object) -> str:
        if materialized not in (None, "view", "table", "incremental"):
            raise ValueError(f"materialized={materialized!r} is not 'view', 'table' or 'incremental'. For it, use dbt.")
        known = _DESCRIPTIVE_SETTINGS | _INCREMENTAL_SETTINGS
        if unknown := sorted(others.keys() - known):
            raise ValueError(f"config() takes materialized, {', '.join(sorted(known))}, but not '{unknown[0]}'.")
        self.materialized = materialized or self.materialized
        self.settings |= {name: others[name] for name in _INCREMENTAL_SETTINGS & others.keys()}
        self.incremental = Incremental.from_config(**self.settings) if self.materialized == "incremental" else None
        return ""


def render(template: str, path: PurePosixPath, run: Run) -> Rendered:
    result = Rendered()

    def var(name: str, default: object = _NO_DEFAULT) -> object:
        try:
            value = run.variables[name]
        except KeyError:
            if default is _NO_DEFAULT:
                raise ValueError(f"var('{name}') has no value. Give it one with --vars, or give a default.") from None
            return default
        return _ENVIRONMENT.from_string(value).render(names | values) if isinstance(value, str) else value

    names: dict[str, Any] = {"ref": result.ref, "config": result.config, "env_var": _env_var, "var": var}
    values = {"this": _This(path.stem), "run_started_at": run.started_at, "modules": _MODULES}
    try:
        compiled = _ENVIRONMENT.from_string(template, globals=names | values)
        result.sql = compiled.render(is_incremental=lambda: False)
        if result.incremental:
            result.later_sql = compiled.render(is_incremental=lambda: True)
    except jinja2.TemplateSyntaxError as error:
        raise DuckforecastError(f"{path}, line {error.lineno}: the template is malformed: {error.message}") from None
    except Exception as error:  # A template is the user's program, and can raise anything.
        hint = _KNOWN_NAMES if isinstance(error, jinja2.UndefinedError) else ""
        raise DuckforecastError(f"{path}, line {_template_line(error)}: {error}{hint}") from None
    return result


def _env_var(name: str, default: object = None) -> object:
    value = os.environ.get(name, default)
    if value is None:
        raise ValueError(f"the environment variable {name} is not set. Set it, or give env_var a default.")
    return value


def _template_line(error: Exception) -> int | None:
    frames = traceback.extract_tb(error.__traceback__)
    return next((frame.lineno for frame in reversed(frames) if frame.filename == "<template>"), 1)
