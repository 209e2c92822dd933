"""The messages that a report keeps, within a budget, and who saw each of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Floats, Ints
from ..network.ciphers import link_key
from ..network.messages import Messages, joined_messages
from ..network.observers import Visibility
from ..records.views import View, decrypt_messages
from ..runtime.run import Run
from .scene import Scene, places_in

MOST_BYTES = 4_400_000
MOST_NUMBERS = 6
_BYTES_BESIDE_NUMBERS = 16
_FAVOURED_FRAMES = 3


@dataclass(frozen=True, eq=False)
class Traffic:
    """``messages.links`` are places in the scene, and sealed numbers are opened where possible."""

    messages: Messages
    sealed: Ints
    """0 for a message in the clear; else 1 more than the count of its opened numbers."""
    seen: Ints
    """One bit for each observer."""
    logged: Ints
    """For each frame, how many messages the source holds, kept or not."""
    width: int
    """The most numbers in one message, kept or not."""


def message_budget(source: Run | View) -> int:
    """How many messages fit, judged by the widest at either end of the log."""
    record = source.record
    ends = (*record.messages(0, 1), *record.messages(record.rounds - 1))
    widths = (
        part.values.shape[1] + source.manifest.dimension * (part.ciphertexts is not None)
        for part in ends
    )
    return MOST_BYTES // (_BYTES_BESIDE_NUMBERS + 8 * min(max(widths, default=1), MOST_NUMBERS))


def read_traffic(
    source: Run | View, scene: Scene, steps: Ints, visibilitys: Sequence[Visibility], budget: int
) -> Traffic:
    batches: list[Messages] = []
    logged = np.zeros(len(steps), np.int64)
    frames = int((steps < source.record.rounds).sum())
    for frame, messages in _frames(source, steps):
        logged[frame] = len(messages)
        # The first rounds hold the scrambling, and so the whole story of a leak.
        favoured = budget // 5 if len(batches) < _FAVOURED_FRAMES else 0
        allowance = max(budget // (frames - frame), favoured)
        places = places_in(scene.links, messages.links)
        rows = np.flatnonzero(places >= 0)
        rows = np.sort(rows[np.argsort(scene.ranks[places[rows]], kind="stable")[:allowance]])
        batches.append(messages[rows])
        budget -= len(rows)
    kept = joined_messages(batches)
    readable = decrypt_messages(kept, _keys(source, kept), source.manifest.timing)
    sealed = np.zeros(len(kept), np.int64)
    if kept.ciphertexts is not None:
        locked = np.array([text is not None for text in kept.ciphertexts], np.bool_)
        sealed = locked * (1 + _numbers_in(readable) - _numbers_in(kept))
    shown = replace(
        readable,
        links=places_in(scene.links, kept.links),
        values=readable.values[:, :MOST_NUMBERS],
        ciphertexts=None,
        integers=None,
    )
    return Traffic(shown, sealed, _seen(kept, visibilitys), logged, readable.values.shape[1])


def _frames(source: Run | View, steps: Ints) -> Iterator[tuple[int, Messages]]:
    frames = {step: frame for frame, step in enumerate(steps.tolist())}
    for part in source.record.parts:
        if ((steps >= part.start) & (steps < part.stop)).any():
            for messages in source.record.messages(part.start, part.stop):
                yield from ((frames[at], each) for at, each in messages.by_round() if at in frames)


def _keys(source: Run | View, messages: Messages) -> dict[int, bytes]:
    if isinstance(source, View):
        return source.manifest.keys
    if messages.ciphertexts is None or not source.manifest.settings.get("sealed"):
        return {}
    return {link: link_key(source.seed, link) for link in np.unique(messages.links).tolist()}


def _numbers_in(messages: Messages) -> Ints:
    return (~np.isnan(messages.values)).sum(axis=1)


def _seen(messages: Messages, visibilitys: Sequence[Visibility]) -> Ints:
    seen = np.zeros(len(messages), np.int64)
    for bit, visibility in enumerate(visibilitys):
        seen[visibility.sees(messages)] |= 1 << bit
    return seen


def heard_values(traffic: Traffic, scene: Scene, steps: Ints, components: int) -> Floats:
    """By step, agent and component: the numbers that each agent was last seen to send."""
    messages = traffic.messages[~np.isnan(traffic.messages.values[:, 0])]
    heard = np.full((len(steps), len(scene.agents), components), np.nan)
    frames = np.searchsorted(steps, messages.rounds)
    heard[frames, scene.senders[messages.links]] = messages.values[:, :components]
    return heard
