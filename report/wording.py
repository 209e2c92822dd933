"""The verdict in plain words. ObserverCard nothing is never worded as a promise."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ..basics.results import format_numbers
from ..basics.text import counted, printable
from ..privacy.results.attack import score
from ..records.views import View
from ..runtime.run import Run
from ..runtime.summary import describe_stall, result_lines, setting_text, setup_lines
from .attacked_views import AttackedView
from .contents import MOST_OBSERVERS, ReportContents
from .grading import grade_observer
from .sentences import as_sentence

Lines = list[tuple[str, str]]
Severity = Literal["exposed", "estimated", "sums", "open"]
"""The worst that an attack found, which colours its card. With "open", it found nothing."""

_FOLDERS = re.compile(r"(?<![\w.…/\\])(?:[A-Za-z]:|~)?[/\\]+(?:[^\s/\\'\"]+[/\\]+)+")
"""Matches the folders of an absolute path, on any system, up to the name of its file."""
_MOST_FINDINGS = 5
"""A card lists this many findings of each kind, to stay short. ``edgeveil attack`` has more."""
_NO_PROMISE = (
    "What an attack did not find is not thereby hidden. `edgeveil audit` says who can learn what."
)


class ObserverCard(NamedTuple):
    """The words of the box on the page that says what one observer learnt."""

    name: str
    description: str
    css_class: Severity
    headline: str
    lines: Lines
    notes: list[str]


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
            "values, the agents' secret settings, and whatever its attack found."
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


def observer_card(attacked: AttackedView, contents: ReportContents) -> ObserverCard:
    """Word what one observer learnt: a headline, the verdict, the findings and the caveats."""
    attack = attacked.attack
    name = attacked.view.name
    description = attacked.view.manifest.observer.describe()
    if attacked.obstacle is not None:
        headline = "Could not attack, so what leaked is unknown."
        notes = [as_sentence(without_folders(attacked.obstacle))]
        return ObserverCard(name, description, "open", headline, lines=[], notes=notes)
    lines = [("Verdict", _verdict(attacked, contents)), *attack.findings(_MOST_FINDINGS)]
    if contents.run is not None and (attack.recovered or attack.sums or attack.estimates):
        lines += score(attack, contents.run).lines()
    notes = [without_folders(note) for note in attack.notes]
    if not attack.recovered:
        notes.append(_NO_PROMISE)
    return ObserverCard(name, description, _severity(attacked), _headline(attacked), lines, notes)


def _headline(attacked: AttackedView) -> str:
    """Say in one sentence what the attack learnt exactly, and what it estimated."""
    attack = attacked.attack
    learnt: list[str] = []
    if attack.recovered:
        learnt.append(_name_values(attack.recovered))
    if groups := len(attacked.groups):
        learnt.append(f"the {'sums' if groups > 1 else 'sum'} of {counted(groups, 'group')}")
    if attack.combinations:
        learnt.append(f"{counted(len(attack.combinations), 'combination')} of values or columns")
    claims = [f"learnt {' and '.join(learnt)}"] if learnt else []
    if attack.estimates:
        claims.append(f"estimated {_name_values(attack.estimates)}")
    if not claims:
        nothing = "this attack found no single value"
        claims = [nothing if attack.decided else "cannot decide what leaked"]
    return as_sentence(", and ".join(claims))


def _severity(attacked: AttackedView) -> Severity:
    if attacked.attack.recovered:
        return "exposed"
    if attacked.attack.estimates or attacked.attack.combinations:
        return "estimated"
    return "sums" if attacked.groups else "open"


def _verdict(attacked: AttackedView, contents: ReportContents) -> str:
    """Give a quick audit's grade for this observer, or say why there is none."""
    if contents.run is None:
        return "not judged: that takes the whole run, and this page holds one view"
    if attacked not in contents.attacked_views[:MOST_OBSERVERS]:
        return f"not judged: a page judges its first {MOST_OBSERVERS} observers"
    grade = grade_observer(contents.run, attacked.view, attacked.attack, contents.protocol)
    return without_folders(grade.words)


def _name_values(by_agent: dict[str, object]) -> str:
    """Give "the value of agent 3" for one agent, and "the values of 5 agents" for several."""
    if len(by_agent) == 1:
        return f"the value of agent {printable(next(iter(by_agent)))}"
    return f"the values of {counted(len(by_agent), 'agent')}"
