"""List and filter the messages of a run or a view."""

import math
import re
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.errors import EdgeveilWarning, InputError
from ..network.link_names import agent_mask, link_mask
from ..network.messages import Messages
from ..network.topology import Topology
from ..records.views import View
from .planning.network_setup import split_at_commas
from .planning.scenario import load_scenario
from .run import Run

COLUMNS = ("round", "sender", "receiver", "value", "sent_at", "delivered_at")


def open_record(source: Run | View | str | PathLike[str]) -> Run | View:
    if isinstance(source, Run | View):
        return source
    return View(source) if (Path(source) / "view.json").is_file() else Run(source)


def log(
    source: Run | View | str | PathLike[str],
    *,
    round: int | str | None = None,
    link: Any = None,
    agent: Any = None,
) -> Iterator[dict[str, Any]]:
    """The transmissions in a run or a view, one dict each, in bounded memory.

    ``round`` is a number, or ``"A-B"`` for A to B inclusive. ``link`` and ``agent`` take one or
    several. A sealed message has a ``ciphertext`` in hex, and ``value`` holds what is readable.
    """
    opened = open_record(source)
    topology = opened.topology
    start, stop = _rounds(round)
    names = load_scenario(None, {"tap": link, "curious": agent})
    wanted = link_mask(topology, split_at_commas(names.tap, topology) or ["all"])
    if names.curious:
        involved = agent_mask(topology, split_at_commas(names.curious, topology))
        wanted &= involved[topology.senders] | involved[topology.receivers]
    if isinstance(opened, Run) and opened.manifest.status != "finished":
        warnings.warn("this log is incomplete: its run did not finish", EdgeveilWarning, 2)
    read = opened.readable if isinstance(opened, View) else opened.record.messages
    return (
        row
        for part in read(start, stop)
        for row in _rows(
            part[wanted[part.links] & (part.rounds >= start) & (part.rounds < stop)], topology
        )
    )


def _rounds(wanted: int | str | None) -> tuple[int, float]:
    if wanted is None:
        return 0, math.inf
    found = re.fullmatch(r"(\d{1,9})(?:([-:]|\.\.)(\d{1,9})?)?", str(wanted).strip())
    if not found or (found[3] and int(found[3]) < int(found[1])):
        raise InputError(f"cannot read the rounds {wanted!r}. Give 3, or 0-5, or 10- for the rest.")
    last = found[3] or (math.inf if found[2] else found[1])
    return int(found[1]), float(last) + 1


def _rows(messages: Messages, topology: Topology) -> Iterator[dict[str, Any]]:
    for first in range(0, len(messages), 4096):
        batch = messages[first : first + 4096]
        columns = zip(
            batch.rounds.tolist(),
            topology.named(topology.senders[batch.links]),
            topology.named(topology.receivers[batch.links]),
            batch.payloads(),
            batch.sent_at.tolist(),
            np.where(batch.delivered, batch.delivered_at, np.array(None)).tolist(),
            strict=True,
        )
        for cells in columns:
            row: dict[str, Any] = dict(zip(COLUMNS, cells, strict=True))
            payload: Any = row["value"]
            if type(payload) is not float or not math.isfinite(payload):
                parts = list[Any](row["value"] if isinstance(payload, tuple) else [payload])
                if isinstance(parts[0], bytes):
                    row["ciphertext"] = parts.pop(0).hex()
                numbers = [x if type(x) is int or math.isfinite(x) else None for x in parts]
                row["value"] = numbers if len(numbers) > 1 else next(iter(numbers), None)
            yield row
