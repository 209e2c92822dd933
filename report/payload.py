"""A story as the data that the page's script reads: JSON, deflated, in base64."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from ..basics.plotting import PALETTE
from ..basics.text import shortened
from ..network.faults import FaultMap
from ..network.presence import ON
from .history import presences
from .outlook import Marks, guesses_of, marks_of
from .palette import GROUP_COLOURS, MARK_COLOURS, OBSERVER_COLOURS, STATE_COLOURS
from .scene import places_in
from .story import MOST_LINES, MOST_OBSERVERS, Story
from .timing import time_diagram

_MOST_LETTERS = 80


def encode_story(story: Story) -> str:
    text = json.dumps(_contents(story), separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), 6)).decode()


def _column(numbers: Any, kind: str) -> dict[str, str]:
    """An array for one of JavaScript's typed arrays, which unlike JSON can hold NaN."""
    data = np.ascontiguousarray(numbers, dtype=f"<{kind}").tobytes()
    return {"kind": kind, "bytes": base64.b64encode(data).decode()}


def _contents(story: Story) -> dict[str, Any]:
    scene, run, manifest = story.scene, story.run, story.source.manifest
    timing = time_diagram(story.traffic, scene)
    return {
        "names": [shortened(name, _MOST_LETTERS) for name in scene.names],
        "positions": _column(scene.positions, "f4"),
        "senders": _column(scene.senders, "u2"),
        "receivers": _column(scene.receivers, "u2"),
        "directed": not story.source.topology.symmetric,
        "sealed": story.sealed,
        "components": story.components,
        "dimension": story.width,
        "valueComponents": story.values.shape[1],
        "values": _column(story.values, "f8"),
        "presence": _presence(story),
        "messagesAreStates": story.messages_are_states,
        "hasRounds": manifest.timing.in_step,
        "timeLabel": story.axis[0],
        "timeUnit": story.axis[1],
        "scramblingRounds": story.scrambling_rounds,
        "recordedRounds": story.source.record.rounds,
        "mostLines": MOST_LINES,
        "colours": {
            "states": STATE_COLOURS,
            "groups": GROUP_COLOURS,
            "lines": PALETTE,
            "observers": OBSERVER_COLOURS,
            **MARK_COLOURS,
        },
        "steps": _column(story.frames.steps, "f8"),
        "states": _column(story.frames.states, "f8"),
        "truth": _truth(story) if run else None,
        "messages": _messages(story),
        "timing": timing and {key: array.tolist() for key, array in vars(timing).items()},
        "observers": _observers(story),
    }


def _truth(story: Story) -> dict[str, Any]:
    assert story.run is not None
    curves = story.curves
    return {
        "answer": _column(story.run.answer_row[: story.components], "f8"),
        "answerName": story.run.answer_name,
        "answers": _column(curves.answers, "f8"),
        "steps": _column(curves.steps, "f8"),
        "agents": places_in(story.scene.agents, curves.agents).tolist(),
        "states": _column(curves.states, "f8"),
        "errors": _column(curves.errors, "f8"),
        "marks": _marks(marks_of(story.outlooks[:MOST_OBSERVERS], story.scene)),
    }


def _presence(story: Story) -> dict[str, Any] | None:
    """For each frame, a bit for each drawn agent and then for each link, set if it is away."""
    source, scene = story.source, story.scene
    if not FaultMap(source.manifest.faults, source.topology).changing:
        return None
    rows = [
        np.packbits(np.append(~each.agents[scene.agents], each.links[scene.links] != ON))
        for each in presences(source, story.frames.steps)
    ]
    return {"stride": len(rows[0]), "away": _column(rows, "u1")}


def _messages(story: Story) -> dict[str, Any]:
    traffic, messages = story.traffic, story.traffic.messages
    starts = np.searchsorted(messages.rounds, story.frames.steps)
    return {
        "starts": [*starts.tolist(), len(messages)],
        "logged": traffic.logged.tolist(),
        "width": messages.values.shape[1],
        "links": _column(messages.links, "u2"),
        "values": _column(messages.values, "f8"),
        "sent": _column(messages.sent_at, "f8"),
        "delays": _column(messages.delivered_at - messages.sent_at, "f4"),
        "sealed": _column(np.minimum(traffic.sealed, 255), "u1"),
        "seen": _column(traffic.seen, "u1"),
    }


def _observers(story: Story) -> list[dict[str, Any]]:
    observers: list[dict[str, Any]] = []
    for outlook in story.outlooks[:MOST_OBSERVERS]:
        observer = outlook.view.manifest.observer
        guesses, bars = guesses_of(outlook, story.scene, story.values.shape[1])
        observers.append(
            {
                "name": observer.name,
                "start": observer.start,
                "end": observer.end,
                "attacked": outlook.obstacle is None,
                "marks": _marks(marks_of([outlook], story.scene)),
                "guesses": _column(guesses, "f8"),
                "bars": _column(bars, "f4"),
            }
        )
    return observers


def _marks(marks: Marks) -> dict[str, Any]:
    flags = ("curious", "exposed", "estimated", "tapped")
    return {key: _column(getattr(marks, key), "u1") for key in flags} | {
        "groups": _column(marks.groups, "u4"),
        "groupsLearntBy": marks.groups_learnt_by,
    }
