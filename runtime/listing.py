"""List and filter the messages of a run or a view, for ``edgeveil.log`` and ``edgeveil log``."""

import math
import re
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from ..basics.arrays import Bools
from ..basics.errors import EdgeveilWarning, InputError
from ..network.link_names import agent_mask, link_mask
from ..network.topology import Topology
from ..records.message_rows import COLUMNS as COLUMNS
from ..records.message_rows import message_rows
from ..records.views import View
from .planning.network_setup import split_at_commas
from .planning.scenario import load_scenario
from .run import Run

_ROUND_RANGE = re.compile(r"(?P<first>\d{1,9})(?:(?P<dash>[-:]|\.\.)(?P<last>\d{1,9})?)?")


def open_record(source: Run | View | str | PathLike[str]) -> Run | View:
    """Open a folder as a view or as a run, whichever it is. An open one is given back as it is."""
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
    """List the transmissions in a run or a view. They are read as needed, so any size will do.

    Parameters
    ----------
    source
        A run, a view, or the folder of either.
    round
        Keep only these rounds: a number, ``"A-B"`` for A to B inclusive, or ``"A-"`` for A onwards.
    link
        Keep only these links: one as ``"A:B"``, which is from A to B only, or several.
    agent
        Keep only what this agent, or any of several, sends or receives.

    Returns
    -------
    Iterator of dict
        One for each transmission, with its ``round``, ``sender``, ``receiver``, ``value``,
        ``sent_at`` and ``delivered_at``. The times are virtual seconds, and the last is None for a
        lost message. ``value`` is a number, a list of several, or None. A sealed message that the
        source cannot decrypt has a ``ciphertext`` in hex, and its ``value`` is the part in the
        clear.

    Examples
    --------
    >>> run = edgeveil.simulate("ring:4", [3, 1, 4, 8], protocol="plain", seed=1)
    >>> for message in edgeveil.log(run, round=0, link=["0:1", "3:0"]):
    ...     print(message["sender"], message["receiver"], message["value"])
    0 1 3.0
    3 0 8.0
    """
    run_or_view = open_record(source)
    topology = run_or_view.topology
    start, stop = _parse_rounds(round)
    selected_links = _select_links(topology, link, agent)
    if isinstance(run_or_view, View):
        parts = run_or_view.readable(start, stop)
    else:
        if run_or_view.manifest.status != "finished":
            warnings.warn(
                "this log is incomplete: its run did not finish", EdgeveilWarning, stacklevel=2
            )
        parts = run_or_view.record.messages(start, stop)

    # Only the reading is lazy, so that a bad argument is refused by the call itself.
    def read_rows() -> Iterator[dict[str, Any]]:
        for part in parts:
            in_rounds = (part.rounds >= start) & (part.rounds < stop)
            yield from message_rows(part[selected_links[part.links] & in_rounds], topology)

    return read_rows()


def _parse_rounds(rounds: int | str | None) -> tuple[int, float]:
    """Give the first round and the one after the last: "3-5" is (3, 6), and "3-" is (3, inf)."""
    if rounds is None:
        return 0, math.inf
    match = _ROUND_RANGE.fullmatch(str(rounds).strip())
    if not match or (match["last"] and int(match["last"]) < int(match["first"])):
        raise InputError(f"cannot read the rounds {rounds!r}. Give 3, or 0-5, or 10- for the rest.")
    first = int(match["first"])
    if match["last"]:
        return first, int(match["last"]) + 1
    if match["dash"]:
        return first, math.inf
    return first, first + 1


def _select_links(topology: Topology, links: Any, agents: Any) -> Bools:
    """Mark the links that are among ``links`` and touch one of ``agents``. None allows all."""
    # A scenario's `tap` and `curious` take links and agents in all the forms that are needed here.
    names = load_scenario(None, {"tap": links, "curious": agents})
    selected = link_mask(topology, split_at_commas(names.tap, topology) or ["all"])
    if names.curious:
        involved = agent_mask(topology, split_at_commas(names.curious, topology))
        selected &= involved[topology.senders] | involved[topology.receivers]
    return selected
