"""Views: the information set of one observer, in a folder that works when copied away alone.

A view holds the topology, the public settings and the messages that its observer saw. With curious
agents it also holds the settings that all agents share, and those agents' own values, states, draws
and link keys. It never holds the seed, the tolerance, or anything of another agent's.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.errors import InputError
from ..basics.results import make_data_frame
from ..basics.text import counted
from ..network.ciphers import Cipher
from ..network.messages import Messages, payload_columns
from ..network.observers import Observer, Visibility
from ..network.timing import Timing
from ..network.topology import Topology
from .manifest import PublicSetup
from .message_rows import COLUMNS, message_rows
from .parts import Record, read_topology
from .storage import read_manifest


class ViewManifest(PublicSetup, kw_only=True):
    """The contents of ``view.json``."""

    observer: Observer
    values: dict[str, list[float]] = {}
    """The curious agents' own values, by name."""
    keys: dict[int, bytes] = {}
    """The keys of the curious agents' sealed links, by the link's number."""
    complete: bool = False
    """Whether the view goes on to the end of a run that finished."""
    converged: bool = False
    """Whether the view goes on until the agents agreed, which anyone can tell from the stop."""
    recorded_rounds: int = 0
    messages: int = 0


class View:
    """All that one observer saw of a run, read from a folder that needs nothing beside it.

    Get one from ``run.view(name)``, or open a stored one with ``View(folder)``. Pass it to
    ``attack`` to find what the observer can work out, or to ``log`` to list its messages.

    Parameters
    ----------
    path
        The view's folder: ``RUN/views/NAME``, or a copy of it.

    Attributes
    ----------
    name
        The observer's name, such as ``"curious"`` or ``"eavesdropper"``.
    path
        The folder.

    Methods
    -------
    to_frame()
        A pandas table of the messages seen, with the columns that ``log`` gives.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], tap="0:1", seed=1)
    >>> view = edgeveil.View(run.log / "views" / "eavesdropper")
    >>> view.name
    'eavesdropper'
    >>> {(message["sender"], message["receiver"]) for message in edgeveil.log(view)}
    {('0', '1')}

    Notes
    -----
    Other members are internal, and may change.
    """

    def __init__(self, path: str | PathLike[str], *, keep_alive: object = None) -> None:
        self.path = Path(path)
        # A temporary log is deleted when nothing refers to its owner any more.
        self._keep_alive = keep_alive
        if not (self.path / "view.json").is_file():
            raise _not_a_view_error(self.path)
        self.manifest = read_manifest(self.path / "view.json", ViewManifest)
        private_folder = self.path if self.manifest.observer.curious else None
        self.record = Record(self.path, private_folder, self.manifest.recorded_rounds)

    def __repr__(self) -> str:
        return f"<View {self.name!r}: {self.manifest.observer.describe()}>"

    def summary(self) -> str:
        """Say in one line who the observer is, and how many messages it recorded."""
        recorded = counted(self.manifest.messages, "message")
        return f"{self.name} ({self.manifest.observer.describe()}) recorded {recorded}"

    def to_frame(self) -> Any:
        """Give the messages seen as a pandas DataFrame. This needs the ``notebook`` extra."""
        frame = make_data_frame(
            row for part in self.readable() for row in message_rows(part, self.topology)
        )
        # A view without messages has no row to take the columns from.
        return frame if len(frame) else frame.reindex(columns=COLUMNS)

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
        """Which agents and links the observer sees, and in which rounds."""
        return Visibility(self.topology, [self.manifest.observer])

    def readable(self, start: int = 0, stop: float = math.inf) -> Iterator[Messages]:
        """Yield each part that holds any of these rounds, decrypted where it has the key."""
        for messages in self.record.messages(start, stop):
            yield decrypt_messages(messages, self.manifest.keys, self.manifest.timing)

    def by_round(self, stop: float = math.inf) -> Iterator[tuple[int, Messages]]:
        """Yield each round that has messages, with those messages as ``readable`` gives them."""
        for messages in self.readable(0, stop):
            yield from messages.by_round()


def _not_a_view_error(path: Path) -> InputError:
    """Explain that a folder is no view. If it is a run's folder, name the views inside it."""
    views_inside = sorted(str(file.parent) for file in path.glob("views/*/view.json"))
    if views_inside:
        remedy = f"Give {' or '.join(views_inside)}"
    else:
        remedy = (
            "Give a folder RUN/views/NAME; `edgeveil replay RUN --curious A` or "
            "`--tap A:B` adds one"
        )
    return InputError(f"{path} is not a view: it has no view.json. {remedy}.")


def decrypt_messages(messages: Messages, keys: dict[int, bytes], timing: Timing) -> Messages:
    """Replace each ciphertext by its numbers, on the links that ``keys`` has a key for.

    A sealed message is a ciphertext, which may be followed by numbers in the clear. The decrypted
    numbers go in front of those, which is how the receiving agent sees the message.
    """
    if messages.ciphertexts is None or not keys:
        return messages
    payloads = messages.payloads()
    ciphers: dict[int, Cipher] = {}
    for row in np.flatnonzero(np.isin(messages.links, list(keys))).tolist():
        ciphertext = messages.ciphertexts[row]
        if ciphertext is None:
            continue
        link = int(messages.links[row])
        if link not in ciphers:
            ciphers[link] = Cipher(keys[link])
        clear_numbers = () if isinstance(payloads[row], bytes) else payloads[row][1:]
        label = timing.seal_label(int(messages.rounds[row]))
        payloads[row] = (*ciphers[link].open(ciphertext, label), *clear_numbers)
    return replace(messages, **payload_columns(payloads)._asdict())
