"""What the user is told of the regression. Nothing here changes a figure."""

import numpy as np

from duckforecast.findings import Finding
from duckforecast.methods.auto.calendar_terms import DECEMBER
from duckforecast.methods.auto.effects import Effects
from duckforecast.methods.auto.rules import Peaks
from duckforecast.series.series import Series

_LARGE_DECEMBER = 0.5


def describe(effects: Effects, series: Series) -> None:
    names = {term.name for term in effects.terms if not term.group.endswith(" beyond")}
    rules = [each.rule.name_in(series) for each in effects.sources if isinstance(each, Peaks)]
    inputs = {"regressors": names & set(series.regressors), "events": names & {each.name for each in series.events}}
    notes = [f"{series.country or ''} calendar".strip()] * bool(names - set(rules).union(*inputs.values()))
    notes += [f"{rule} peaks" if " " not in rule else f"peaks {rule}" for rule in dict.fromkeys(rules) if rule in names]
    effects.note = "".join(f", {each}" for each in (*notes, *(kind for kind, used in inputs.items() if used)))
    if DECEMBER in effects.terms:
        text = (
            "December was seen only once, and its peak or dip was taken for a yearly one. If it was a one-off, give it "
            "in events := with response = 'ignore'."
        )
        size = effects.beta[effects.terms.index(DECEMBER), 0]
        size /= np.nanmean(np.abs(series.values)) if effects.link.kind == "add" else 1.0
        effects.warnings += (Finding("season_assumed", text, warns=bool(abs(size) > _LARGE_DECEMBER)),)
    for rule in dict.fromkeys(rules):
        text = f"Peaks or dips that follow a rule ({rule}) are repeated."
        effects.warnings += (Finding("calendar_rule", text, warns=False),) * (rule in names)


def unknown_events(series: Series, effects: Effects) -> tuple[Finding, ...]:
    found, is_seen = [], ~np.isnan(series.values)
    for event in series.events:
        marks, last = event.input(len(series)), len(series) - 1
        is_borrowed = series.family is not None and event.name in series.family.effects
        if is_borrowed or np.ptp(marks[is_seen]) or (marks[~is_seen].any() and not marks.all()):
            continue
        text = (
            f"The event '{event.name}' starts after the data ends ({series.index.label(last)}), so its effect is "
            "unknown and was left out. To carry over a past event's effect, give it that event's name."
            if event.onset > last
            else f"The event '{event.name}' covers none or all of the data ({series.index.label(0)} to "
            f"{series.index.label(last)}), and was left out. Check its dates."
        )
        found.append(Finding("unknown_effect", text))
    return tuple(found)
