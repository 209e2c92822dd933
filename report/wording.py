"""A page's words on the run itself. ``cards.py`` has those on its observers."""

import re
from pathlib import Path

import numpy as np

from ..basics.layout import Lines
from ..basics.results import format_numbers
from ..basics.text import counted, printable
from ..records.views import View
from ..runtime.run import Run
from ..runtime.summary import describe_stall, result_lines, setting_text, setup_lines
from .contents import ReportContents
from .sentences import as_sentence

_FOLDERS = re.compile(r"(?<![\w.…/\\])(?:[A-Za-z]:|~)?[/\\]+(?:[^\s/\\'\"]+[/\\]+)+")
"""Matches the folders of an absolute path, on any system, up to the name of its file."""


def without_folders(text: str) -> str:
    """Cut paths down to their files' names. A page gets mailed, and errors may quote paths."""
    for folder in (Path.cwd(), Path.home()):
        # The pattern stops at spaces, so these two are replaced whole. A very short one, such as
        # the root, would also match text that is no path.
        if len(folder.parts) > 2:
            text = text.replace(str(folder), "/folder")
    return _FOLDERS.sub("…/", text)


def page_title(contents: ReportContents) -> str:
    manifest = contents.source.manifest
    whose = f", as {contents.source.name} sees it" if isinstance(contents.source, View) else ""
    return without_folders(f"{manifest.protocol.name} on {manifest.topology.source}{whose}")


def sharing_warning(contents: ReportContents) -> str:
    """Say which private data the page holds, for whoever is about to share it."""
    if contents.run:
        return (
            "This page holds private values: every agent's value and state, and the seed. "
            "Share it only with those who may know them."
        )
    if contents.holds_secrets:
        return (
            "This page holds one observer's view only. That includes its own agents' private "
            "values, any secret that all agents share, and whatever its attack found."
        )
    return "This page holds one observer's view only, and whatever its attack found."


def describe_outcome(source: Run | View) -> tuple[str, list[str]]:
    """Give the page's headline, and the sentences under it."""
    return _run_outcome(source) if isinstance(source, Run) else _view_outcome(source)


def _run_outcome(run: Run) -> tuple[str, list[str]]:
    """Say whether the agents reached the right answer, and at what cost."""
    agents = counted(len(run.present), "agent")
    name = run.answer_name
    answer = format_numbers(run.answer, 8)
    span = run.span()
    lost = f", of which {run.result.lost:,} got lost" if run.result.lost else ""
    error = f"{run.max_error:.2g}" if np.isfinite(run.max_error) else "not a finite number"
    details = [
        f"The largest error is {error}, after {span} and {counted(run.messages, 'message')}{lost}."
    ]
    if run.failure:
        headline = f"The run ended without reaching the {name}, {answer}."
        details.insert(0, as_sentence(without_folders(printable(run.failure))))
    elif run.stalled_at is not None:
        headline = f"The {agents} stalled. The {name} is {answer}."
        details.insert(0, as_sentence(describe_stall(run)))
    elif not run.converged:
        headline = f"The {agents} have not yet agreed on the {name}, {answer}."
    elif run.manifest.exact:
        headline = f"{agents} agreed on the {name}, {answer}."
    else:
        agreed = format_numbers(run.answer + run.drift, 6)
        headline = f"{agents} agreed on {agreed}, but the {name} is {answer}."
    if run.record.rounds < run.rounds:
        details.append(
            f"The log keeps {_describe_kept_rounds(run.record.rounds)}, and the final states."
        )
    return headline, details


def _view_outcome(view: View) -> tuple[str, list[str]]:
    """Say how much the observer recorded."""
    manifest = view.manifest
    details = [
        f"It recorded {counted(manifest.messages, 'message')}. "
        "A view holds neither the true average nor the error."
    ]
    if not manifest.complete:
        details.append(
            f"The view is incomplete: it keeps {_describe_kept_rounds(view.record.rounds)}."
        )
    return f"What {view.name} saw of {counted(view.topology.agents, 'agent')}.", details


def _describe_kept_rounds(rounds: int) -> str:
    return f"only the first {counted(rounds, 'round')}" if rounds else "no round"


def list_facts(source: Run | View) -> Lines:
    """List what was run: the network, the protocol and the links' faults."""
    if isinstance(source, Run):
        lines = [*result_lines(source), *setup_lines(source)]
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
    schedule = faults.schedule
    if schedule and not isinstance(schedule, float):
        schedule = "given"
    conditions: dict[str, object] = {
        "latency": faults.latency,
        "loss": faults.loss,
        "duplicate": faults.duplicate,
        "schedule": schedule,
    }
    if stated := [f"{key} {value}" for key, value in conditions.items() if value]:
        lines.append(("Links", ", ".join(stated)))
    return [(label, without_folders(text)) for label, text in lines]
