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
from .drawn_network import DrawnNetwork, indices_in

MOST_BYTES = 4_400_000
"""The messages' share of a page. Base64 makes it about 6 MB, which leaves room below 10 MB."""
MOST_NUMBERS = 6
"""About as many of a message's numbers as one line of the page's list can show."""
_BYTES_PER_NUMBER = 8
_BYTES_BESIDE_NUMBERS = 16
"""In the page, a message's link takes 2 bytes, its time 8, its delay 4, and two flags 1 each."""
_FAVOURED_FRAMES = 3
_FAVOURED_DIVISOR = 5
"""Each of the first three frames may use a fifth of the remaining budget, since scrambling, and so
most leaks, happen there. A rough choice, which leaves at least half for the other frames."""


@dataclass(frozen=True, eq=False)
class Traffic:
    """The messages that a report keeps, in the order of their rounds."""

    messages: Messages
    """Their ``links`` are indices among the drawn links. They are decrypted where possible."""
    sealed: Ints
    """0 for a message in the clear; else 1 more than the count of its decrypted numbers."""
    seen: Ints
    """For each message, bit k is set if observer k saw it."""
    logged: Ints
    """For each frame, how many messages the source holds, kept or not."""
    width: int
    """The most numbers in one message, before it is cut to ``MOST_NUMBERS``."""


def message_budget(source: Run | View) -> int:
    """Estimate how many messages fit the page, from the widest at either end of the log."""
    record = source.record
    widths: list[int] = []
    for messages in (*record.messages(0, 1), *record.messages(record.rounds - 1)):
        # A ciphertext is taken to hold as many numbers as a value has.
        encrypted = 0 if messages.ciphertexts is None else source.manifest.dimension
        widths.append(messages.values.shape[1] + encrypted)
    numbers = min(max(widths, default=1), MOST_NUMBERS)
    return MOST_BYTES // (_BYTES_BESIDE_NUMBERS + _BYTES_PER_NUMBER * numbers)


def read_traffic(
    source: Run | View,
    network: DrawnNetwork,
    steps: Ints,
    visibilities: Sequence[Visibility],
    budget: int,
) -> Traffic:
    """Read at most ``budget`` messages of the rounds at these steps, and decrypt what can be."""
    kept, logged = _select_messages(source, network, steps, budget)
    readable = decrypt_messages(kept, _link_keys(source, kept), source.manifest.timing)
    sealed = np.zeros(len(kept), np.int64)
    if kept.ciphertexts is not None:
        encrypted = np.array([text is not None for text in kept.ciphertexts], np.bool_)
        sealed = np.where(encrypted, 1 + _count_numbers(readable) - _count_numbers(kept), 0)
    shown = replace(
        readable,
        links=indices_in(network.links, kept.links),
        values=readable.values[:, :MOST_NUMBERS],
        ciphertexts=None,
        integers=None,
    )
    return Traffic(shown, sealed, _who_saw(kept, visibilities), logged, readable.values.shape[1])


def _select_messages(
    source: Run | View, network: DrawnNetwork, steps: Ints, budget: int
) -> tuple[Messages, Ints]:
    """Give the messages to keep, and how many the log has in each frame.

    Each frame gets an equal share of the budget that is left, and spends it on the drawn links of
    the lowest rank.
    """
    kept: list[Messages] = []
    logged = np.zeros(len(steps), np.int64)
    frame_count = int((steps < source.record.rounds).sum())
    for frame, messages in _messages_by_frame(source, steps):
        logged[frame] = len(messages)
        allowance = budget // (frame_count - frame)
        if len(kept) < _FAVOURED_FRAMES:
            allowance = max(allowance, budget // _FAVOURED_DIVISOR)
        links = indices_in(network.links, messages.links)
        drawn_rows = np.flatnonzero(links >= 0)
        by_rank = np.argsort(network.ranks[links[drawn_rows]], kind="stable")
        rows = np.sort(drawn_rows[by_rank[:allowance]])
        kept.append(messages[rows])
        budget -= len(rows)
    return joined_messages(kept), logged


def _messages_by_frame(source: Run | View, steps: Ints) -> Iterator[tuple[int, Messages]]:
    """Yield each frame's number and messages. Parts of the log that hold no frame are not read."""
    frame_of_round = {step: frame for frame, step in enumerate(steps.tolist())}
    for part in source.record.parts:
        if ((steps >= part.start) & (steps < part.stop)).any():
            for block in source.record.messages(part.start, part.stop):
                for round, messages in block.by_round():
                    if round in frame_of_round:
                        yield frame_of_round[round], messages


def _link_keys(source: Run | View, messages: Messages) -> dict[int, bytes]:
    """Give the cipher keys by link. A view has only its own, and a run's seed gives them all."""
    if isinstance(source, View):
        return source.manifest.keys
    if messages.ciphertexts is None or not source.manifest.settings.get("sealed"):
        return {}
    return {link: link_key(source.seed, link) for link in np.unique(messages.links).tolist()}


def _count_numbers(messages: Messages) -> Ints:
    """Count the readable numbers in each message. Shorter messages are padded with NaN."""
    return (~np.isnan(messages.values)).sum(axis=1)


def _who_saw(messages: Messages, visibilities: Sequence[Visibility]) -> Ints:
    """Give a bit mask for each message, in which bit k says that observer k saw it."""
    seen = np.zeros(len(messages), np.int64)
    for bit, visibility in enumerate(visibilities):
        seen[visibility.sees(messages)] |= 1 << bit
    return seen


def heard_values(traffic: Traffic, network: DrawnNetwork, steps: Ints, components: int) -> Floats:
    """Give the numbers that each agent sent, by step, agent and component, or NaN for none."""
    messages = traffic.messages[~np.isnan(traffic.messages.values[:, 0])]
    heard = np.full((len(steps), len(network.agents), components), np.nan)
    frames = np.searchsorted(steps, messages.rounds)
    heard[frames, network.senders[messages.links]] = messages.values[:, :components]
    return heard
