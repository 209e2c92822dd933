"""Encode a report's contents for the page's script, as JSON that is deflated and then in base64.

The keys are those that the files in assets/ read from their object ``story``.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np

from ..basics.plotting import PALETTE
from ..basics.text import shortened
from ..network.faults import FaultMap
from ..network.presence import ON
from .attacked_views import ObserverMarks, attack_guesses, mark_observers
from .contents import MOST_LINES, MOST_OBSERVERS, ReportContents
from .drawn_network import indices_in
from .history import presence_by_round
from .palette import GROUP_COLOURS, MARK_COLOURS, OBSERVER_COLOURS, STATE_COLOURS
from .time_diagram import time_diagram

_MOST_LETTERS = 80
"""Names are cut to about a line, so that thousands of very long ones cannot swell the page."""
_COMPRESSION_LEVEL = 6
"""This is zlib's usual balance of size and time."""


def encode_contents(contents: ReportContents) -> str:
    """Give the text that the page embeds, and that its script unpacks."""
    text = json.dumps(_script_data(contents), separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), _COMPRESSION_LEVEL)).decode()


def _typed_array(numbers: Any, dtype: str) -> dict[str, str]:
    """Encode numbers for one of JavaScript's typed arrays, which unlike JSON can hold NaN.

    ``dtype`` is numpy's code: ``f8`` for 8-byte floats, ``u2`` for 2-byte unsigned integers.
    """
    data = np.ascontiguousarray(numbers, dtype=f"<{dtype}").tobytes()
    return {"kind": dtype, "bytes": base64.b64encode(data).decode()}


def _script_data(contents: ReportContents) -> dict[str, Any]:
    """Gather all that the script reads. Agents and links are indices among the drawn ones."""
    network = contents.network
    manifest = contents.source.manifest
    time_label, time_unit = contents.time_axis
    return {
        "names": [shortened(name, _MOST_LETTERS) for name in network.names],
        "positions": _typed_array(network.positions, "f4"),
        "senders": _typed_array(network.senders, "u2"),
        "receivers": _typed_array(network.receivers, "u2"),
        "directed": not contents.source.topology.symmetric,
        "sealed": contents.sealed,
        "components": contents.components,
        "dimension": contents.state_width,
        "valueComponents": contents.values.shape[1],
        "values": _typed_array(contents.values, "f8"),
        "presence": _presence_data(contents),
        "messagesAreStates": contents.messages_are_states,
        "hasRounds": manifest.timing.in_step,
        "timeLabel": time_label,
        "timeUnit": time_unit,
        "scramblingRounds": contents.scrambling_rounds,
        "recordedRounds": contents.source.record.rounds,
        "mostLines": MOST_LINES,
        "colours": {
            "states": STATE_COLOURS,
            "groups": GROUP_COLOURS,
            "lines": PALETTE,
            "observers": OBSERVER_COLOURS,
            **MARK_COLOURS,
        },
        "steps": _typed_array(contents.frames.steps, "f8"),
        "states": _typed_array(contents.frames.states, "f8"),
        "truth": _truth_data(contents) if contents.run else None,
        "messages": _message_data(contents),
        "timing": _time_diagram_data(contents),
        "observers": _observer_data(contents),
    }


def _time_diagram_data(contents: ReportContents) -> dict[str, Any] | None:
    diagram = time_diagram(contents.traffic, contents.network)
    if diagram is None:
        return None
    return {field: array.tolist() for field, array in vars(diagram).items()}


def _truth_data(contents: ReportContents) -> dict[str, Any]:
    """Give what only a run knows: the right answer, the errors, and the trajectories."""
    assert contents.run is not None
    curves = contents.curves
    return {
        "answer": _typed_array(contents.run.answer_row[: contents.components], "f8"),
        "answerName": contents.run.answer_name,
        "answers": _typed_array(curves.answers, "f8"),
        "steps": _typed_array(curves.steps, "f8"),
        "agents": indices_in(contents.network.agents, curves.agents).tolist(),
        "states": _typed_array(curves.states, "f8"),
        "errors": _typed_array(curves.errors, "f8"),
        "marks": _mark_data(
            mark_observers(contents.attacked_views[:MOST_OBSERVERS], contents.network)
        ),
    }


def _presence_data(contents: ReportContents) -> dict[str, Any] | None:
    """Say who is away in each frame, or give None if the network never changes.

    A frame has ``stride`` bytes, with a bit for each drawn agent and then for each drawn link.
    """
    source = contents.source
    network = contents.network
    if not FaultMap(source.manifest.faults, source.topology).changing:
        return None
    rows = [
        np.packbits(
            np.append(~presence.agents[network.agents], presence.links[network.links] != ON)
        )
        for presence in presence_by_round(source, contents.frames.steps)
    ]
    return {"stride": len(rows[0]), "away": _typed_array(rows, "u1")}


def _message_data(contents: ReportContents) -> dict[str, Any]:
    """Give the kept messages. Those of frame k run from ``starts[k]`` up to ``starts[k + 1]``."""
    traffic = contents.traffic
    messages = traffic.messages
    starts = np.searchsorted(messages.rounds, contents.frames.steps)
    return {
        "starts": [*starts.tolist(), len(messages)],
        "logged": traffic.logged.tolist(),
        "width": messages.values.shape[1],
        "links": _typed_array(messages.links, "u2"),
        "values": _typed_array(messages.values, "f8"),
        "sent": _typed_array(messages.sent_at, "f8"),
        "delays": _typed_array(messages.delivered_at - messages.sent_at, "f4"),
        "sealed": _typed_array(np.minimum(traffic.sealed, 255), "u1"),
        "seen": _typed_array(traffic.seen, "u1"),
    }


def _observer_data(contents: ReportContents) -> list[dict[str, Any]]:
    """Give each pictured observer's marks, and the values that its attack gave."""
    observers: list[dict[str, Any]] = []
    for attacked in contents.attacked_views[:MOST_OBSERVERS]:
        observer = attacked.view.manifest.observer
        guesses, bars = attack_guesses(attacked, contents.network, contents.values.shape[1])
        observers.append(
            {
                "name": observer.name,
                "attacker": f"{observer.name} {attacked.attack.condition}".rstrip(),
                "start": observer.start,
                "end": observer.end,
                "attacked": attacked.obstacle is None,
                "marks": _mark_data(mark_observers([attacked], contents.network)),
                "guesses": _typed_array(guesses, "f8"),
                "bars": _typed_array(bars, "f4"),
            }
        )
    return observers


def _mark_data(marks: ObserverMarks) -> dict[str, Any]:
    masks = ("curious", "exposed", "estimated", "tapped")
    return {key: _typed_array(getattr(marks, key), "u1") for key in masks} | {
        "groups": _typed_array(marks.groups, "u4"),
        "groupsLearntBy": marks.groups_learnt_by,
        "caseNote": marks.case_note,
    }
