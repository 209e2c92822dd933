"""The verdict in plain words. Finding nothing is never worded as a promise."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ..basics.results import format_numbers
from ..basics.text import counted, printable
from ..privacy.results.attack import score
from ..records.views import View
from ..runtime.run import Run
from ..runtime.summary import setting_text, stall_of
from .grading import grade_of
from .outlook import Outlook
from .story import MOST_OBSERVERS, Story

Lines = list[tuple[str, str]]

_FOLDERS = re.compile(r"(?<![\w.…/\\])(?:[A-Za-z]:|~)?[/\\]+(?:[^\s/\\'\"]+[/\\]+)+")
_MOST_FINDINGS = 5
_NO_PROMISE = (
    "What an attack did not find is not thereby hidden. `edgeveil audit` says who can learn what."
)


class Finding(NamedTuple):
    """One observer's card."""

    name: str
    observer: str
    kind: Literal["exposed", "estimated", "sums", "open"]
    headline: str
    lines: Lines
    notes: list[str]


def without_folders(text: str) -> str:
    """A page is mailed, and an error or a setting may quote a path of this machine."""
    for folder in (Path.cwd(), Path.home()):
        if len(folder.parts) > 2:
            text = text.replace(str(folder), "/folder")
    return _FOLDERS.sub("…/", text)


def title_of(story: Story) -> str:
    manifest = story.source.manifest
    whose = f", as {story.source.name} sees it" if isinstance(story.source, View) else ""
    return without_folders(f"{manifest.protocol.name} on {manifest.topology.source}{whose}")


def warning_of(story: Story) -> str:
    if story.run:
        return (
            "This page holds private values: every agent's value and state, and the seed. "
            "Share it only with those who may know them."
        )
    if story.holds_secrets:
        return (
            "This page holds one observer's view only. That includes its own agents' private "
            "values, the agents' secret settings, and whatever its attack found."
        )
    return "This page holds one observer's view only, and whatever its attack found."


def outcome_of(source: Run | View) -> tuple[str, list[str]]:
    """A headline, and the sentences under it."""
    return _run_outcome(source) if isinstance(source, Run) else _view_outcome(source)


def _run_outcome(run: Run) -> tuple[str, list[str]]:
    agents, name, answer = (
        counted(len(run.present), "agent"),
        run.answer_name,
        format_numbers(run.answer, 8),
    )
    span = run.span()
    lost = f", of which {run.result.lost:,} got lost" if run.result.lost else ""
    error = f"{run.max_error:.2g}" if np.isfinite(run.max_error) else "not a finite number"
    details = [
        f"The largest error is {error}, after {span} and {counted(run.messages, 'message')}{lost}."
    ]
    if run.failure:
        headline = f"The run ended without reaching the {name}, {answer}."
        details.insert(0, sentence(without_folders(printable(run.failure))))
    elif run.stalled_at is not None:
        headline = f"The {agents} stalled. The {name} is {answer}."
        details.insert(0, sentence(stall_of(run)))
    elif not run.converged:
        headline = f"The {agents} have not yet agreed on the {name}, {answer}."
    elif run.manifest.exact:
        headline = f"{agents} agreed on the {name}, {answer}."
    else:
        agreed = format_numbers(run.answer + run.drift, 6)
        headline = f"{agents} agreed on {agreed}, but the {name} is {answer}."
    if run.record.rounds < run.rounds:
        details.append(f"The log keeps {_kept(run.record.rounds)}, and the final states.")
    return headline, details


def _view_outcome(view: View) -> tuple[str, list[str]]:
    manifest = view.manifest
    details = [
        f"It recorded {counted(manifest.messages, 'message')}. "
        "A view holds neither the true average nor the error."
    ]
    if not manifest.complete:
        details.append(f"The view is incomplete: it keeps {_kept(view.record.rounds)}.")
    return f"What {view.name} saw of {counted(view.topology.agents, 'agent')}.", details


def _kept(rounds: int) -> str:
    return f"only the first {counted(rounds, 'round')}" if rounds else "no round"


def facts_of(source: Run | View) -> Lines:
    if isinstance(source, Run):
        lines = [line for line in source.lines() if line[0] != "Log"]
    else:
        manifest = source.manifest
        settings = ", ".join(
            f"{key}={value if isinstance(value, float) else setting_text(value)}"
            for key, value in manifest.settings.items()
        )
        lines = [
            ("Network", source.topology.summary()),
            ("Protocol", f"{manifest.protocol.name}: {settings}".removesuffix(": ")),
        ]
    faults = source.manifest.faults
    usual: dict[str, object] = {
        "latency": faults.latency,
        "loss": faults.loss,
        "duplicate": faults.duplicate,
    }
    usual["schedule"] = (
        faults.schedule if isinstance(faults.schedule, float) else faults.schedule and "given"
    )
    if given := [f"{key} {value}" for key, value in usual.items() if value]:
        lines.append(("Links", ", ".join(given)))
    return [(label, without_folders(text)) for label, text in lines]


def finding_of(outlook: Outlook, story: Story) -> Finding:
    found, view, run = outlook.found, outlook.view, story.run
    who = (view.name, view.manifest.observer.describe())
    if outlook.obstacle is not None:
        notes = [sentence(without_folders(outlook.obstacle))]
        return Finding(*who, "open", "Could not attack, so what leaked is unknown.", [], notes)
    learnt: list[str] = []
    if found.recovered:
        learnt.append(f"the value{'s' * (len(found.recovered) > 1)} of " + _agents(found.recovered))
    if groups := len(outlook.groups):
        learnt.append(f"the sum{'s' * (groups > 1)} of {counted(groups, 'group')}")
    if found.combinations:
        learnt.append(f"{counted(len(found.combinations), 'combination')} of values or columns")
    claims = [f"learnt {' and '.join(learnt)}"] if learnt else []
    if found.estimates:
        claims.append(f"estimated the value{'s' * (len(found.estimates) > 1)} of ")
        claims[-1] += _agents(found.estimates)
    if not claims:
        nothing = "this attack found no single value"
        claims = [nothing if found.decided else "cannot decide what leaked"]
    lines = [("Verdict", _verdict(outlook, story)), *found.findings(_MOST_FINDINGS)]
    if run is not None and (found.recovered or found.sums or found.estimates):
        lines += score(found, run).lines()
    notes = [without_folders(note) for note in found.notes]
    notes += [] if found.recovered else [_NO_PROMISE]
    kind = "sums" if groups else "open"
    kind = (
        "exposed"
        if found.recovered
        else "estimated"
        if found.estimates or found.combinations
        else kind
    )
    return Finding(*who, kind, sentence(", and ".join(claims)), lines, notes)


def _verdict(outlook: Outlook, story: Story) -> str:
    if story.run is None:
        return "not judged: that takes the whole run, and this page holds one view"
    if outlook not in story.outlooks[:MOST_OBSERVERS]:
        return f"not judged: a page judges its first {MOST_OBSERVERS} observers"
    return without_folders(grade_of(story.run, outlook.view, outlook.found, story.protocol).words)


def _agents(values: dict[str, object]) -> str:
    if len(values) == 1:
        return f"agent {printable(next(iter(values)))}"
    return counted(len(values), "agent")


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."
