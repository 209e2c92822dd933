"""Views: the information set of one observer, in a folder that works when copied away alone.

A view holds the topology, the public settings and the messages that its observer saw. With curious
agents it also holds the settings that all agents share, and those agents' own values, states, draws
and link keys. It never holds the seed, the tolerance, or anything of another agent's.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from ..basics.errors import InputError
from ..basics.text import counted
from ..network.ciphers import Cipher
from ..network.messages import Messages, columns_of
from ..network.observers import Observer, Visibility
from ..network.timing import Timing
from ..network.topology import Topology
from .manifest import PublicSetup
from .parts import Record, read_topology
from .storage import read_manifest


class ViewManifest(PublicSetup, kw_only=True):
    observer: Observer
    values: dict[str, list[float]] = {}
    keys: dict[int, bytes] = {}
    complete: bool = False
    converged: bool = False
    """Whether the view goes on until the agents agreed, which anyone can tell from the stop."""
    recorded_rounds: int = 0
    messages: int = 0


class View:
    """One observer's information set, read from its folder."""

    def __init__(self, path: str | PathLike[str], *, keep_alive: object = None) -> None:
        self.path = Path(path)
        # A temporary log is deleted when nothing refers to its owner any more.
        self._keep_alive = keep_alive
        if not (self.path / "view.json").is_file():
            inside = sorted(str(view.parent) for view in self.path.glob("views/*/view.json"))
            remedy = f"Give {' or '.join(inside)}" if inside else "Give a folder RUN/views/NAME"
            hint = "" if inside else "; `edgeveil replay RUN --curious A` or `--tap A:B` adds one"
            raise InputError(f"{self.path} is not a view: it has no view.json. {remedy}{hint}.")
        self.manifest = read_manifest(self.path / "view.json", ViewManifest)
        secrets = self.path if self.manifest.observer.curious else None
        self.record = Record(self.path, secrets, self.manifest.recorded_rounds)

    def __repr__(self) -> str:
        return f"<View {self.name!r}: {self.manifest.observer.describe()}>"

    def summary(self) -> str:
        recorded = counted(self.manifest.messages, "message")
        return f"{self.name} ({self.manifest.observer.describe()}) recorded {recorded}"

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.manifest.observer.name

    @cached_property
    def topology(self) -> Topology:
        return read_topology(self.path, self.manifest.topology)

    @cached_property
    def visibility(self) -> Visibility:
        return Visibility(self.topology, [self.manifest.observer])

    def readable(self, start: int = 0, stop: float = float("inf")) -> Iterator[Messages]:
        """The messages part by part, opened where the observer holds the link's key."""
        for messages in self.record.messages(start, stop):
            yield decrypt_messages(messages, self.manifest.keys, self.manifest.timing)

    def by_round(self, stop: float = float("inf")) -> Iterator[tuple[int, Messages]]:
        """The readable messages of each round that has any."""
        return (pair for part in self.readable(0, stop) for pair in part.by_round())


def decrypt_messages(messages: Messages, keys: dict[int, bytes], timing: Timing) -> Messages:
    """Put the sealed numbers back in front of the clear ones, on the links with a key."""
    if messages.ciphertexts is None or not keys:
        return messages
    payloads = messages.payloads()
    ciphers: dict[int, Cipher] = {}
    for row in np.flatnonzero(np.isin(messages.links, list(keys))).tolist():
        link, text = int(messages.links[row]), messages.ciphertexts[row]
        if text is not None:
            if link not in ciphers:
                ciphers[link] = Cipher(keys[link])
            clear = () if isinstance(payloads[row], bytes) else payloads[row][1:]
            label = timing.seal_label(int(messages.rounds[row]))
            payloads[row] = (*ciphers[link].open(text, label), *clear)
    return replace(messages, **columns_of(payloads)._asdict())
