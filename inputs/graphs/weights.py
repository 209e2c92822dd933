"""Weights as a source lists them, and the rules that lay them on a topology's links.

Weights travel beside the edges and are looked up once the links are settled, so asking for them
never changes the agents or the links. Readers collect nothing unless they are given a ``WeightRequest``.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import InputError
from ...basics.text import comma_list, counted, suggestion
from ...network.topology import Topology
from ..cautions import caution
from ..files.numerals import plain_number
from ..files.problems import quoted

_USUAL_NAMES = ("weights", "edgeweight", "linkweight", "w", "wt", "value", "gewicht")
_NAMING = ("id", "key", "source", "target")
_ON_LOOPS = (
    "dropped the weights on the diagonal, or of self-loops: "
    "an agent's own weight is whatever its neighbours' weights leave"
)
_ON_PAIRS = "some pairs have another weight each way; each link keeps its own"


@dataclass(frozen=True)
class WeightRequest:
    """A request for weights, from this column or attribute, or else from the usual one."""

    column: str | None = None

    def refuse_column(self) -> None:
        if self.column is not None:
            raise InputError(
                "a matrix's entries are its weights, so --weight-column has nothing to pick. "
                "Pass --weights given in its place."
            )


@dataclass(frozen=True, eq=False)
class Weights:
    """A number for each listed edge: NaN where it has none, or where that is no number."""

    tails: Ints
    heads: Ints
    values: Floats
    one_way: Bools | bool

    def laid_on(self, topology: Topology) -> Topology:
        """The topology of these edges, with a weight for each link."""
        count = topology.agents
        keys, values = self._by_link(topology)
        senders, receivers = topology.senders.astype(np.int64), topology.receivers.astype(np.int64)
        forward, backward = senders * count + receivers, receivers * count + senders
        # A link that nothing lists is the reverse of a one-way edge, made two-way on request.
        weights = values[np.searchsorted(keys, np.where(_among(forward, keys), forward, backward))]
        notes = [_ON_LOOPS] if (self.tails == self.heads).any() else []
        if not topology.directed and (weights != weights[np.argsort(backward)]).any():
            notes.append(_ON_PAIRS)
        if len(weights) and (weights == 1).all():
            notes.append("every weight is 1")
        if zeros := int((weights == 0).sum()):
            notes.append(
                caution(f"kept {counted(zeros, 'link')} of weight 0; remove any that are none")
            )
        fresh = (note for note in notes if note not in topology.notes)
        return replace(topology, weights=weights, notes=(*topology.notes, *fresh))

    def _by_link(self, topology: Topology) -> tuple[Ints, Floats]:
        """Sorted keys of the links that the edges stand for, and their weights."""
        count, proper = topology.agents, self.tails != self.heads
        tails, heads = self.tails[proper].astype(np.int64), self.heads[proper].astype(np.int64)
        values, two_way = self.values[proper], ~np.broadcast_to(self.one_way, proper.shape)[proper]
        forward, backward = tails * count + heads, heads * count + tails

        def pair(key: int) -> str:
            return "from {} to {}".format(*map(quoted, topology.named(divmod(key, count))))

        if len(bad := forward[~np.isfinite(values)]):
            others = (
                f", as is that of {counted(len(bad) - 1, 'other edge')}" if bad[1:].size else ""
            )
            raise InputError(
                f"the weight of the edge {pair(bad[0])} is missing or not one finite number"
                f"{others}. Give every edge a plain real number, such as 0.5."
            )
        # A two-way edge weighs its reverse too, unless that is listed as a two-way edge itself.
        lent = two_way & ~_among(backward, np.sort(forward[two_way]))
        keys, values = np.append(forward, backward[lent]), np.append(values, values[lent])
        order = np.argsort(keys, kind="stable")
        keys, values = keys[order], values[order]
        if len(clashes := np.flatnonzero((keys[1:] == keys[:-1]) & (values[1:] != values[:-1]))):
            first = int(clashes[0])
            raise InputError(
                f"parallel edges {pair(keys[first])} have different weights, {values[first]} and "
                f"{values[first + 1]}. Replace them with one edge, and give it the weight you mean."
            )
        return keys, values


def _among(keys: Ints, ordered: Ints) -> Bools:
    return np.searchsorted(ordered, keys, "right") > np.searchsorted(ordered, keys)


def no_weights_error(holder: str = "the network") -> InputError:
    return InputError(
        f"{holder} has no weights. Use a network that has them, "
        "or leave out --weights given and --weight-column."
    )


def usual_weights(names: Sequence[str]) -> list[int]:
    """The places of ``weight`` among lower-case names; failing that, of the like of it."""
    exact = [place for place, name in enumerate(names) if name == "weight"]
    return exact or [place for place, name in enumerate(names) if name in _USUAL_NAMES]


def weight_of(value: object) -> float:
    """An attribute as a weight, or NaN."""
    if isinstance(value, str):
        return plain_number(value.strip())
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


class EdgeAttributes:
    """Collects the attributes that may be weights, edge by edge, and picks one at the end."""

    def __init__(self, wanted: WeightRequest, edges: Iterable[Mapping[Any, object]] = ()) -> None:
        self._column = column = wanted.column
        self._kept = ("weight", *_USUAL_NAMES) if column is None else (_simplified(column),)
        self._numeric: dict[str, None] = {}
        self.records = [self.sifted(attributes) for attributes in edges]

    def add(self, attributes: Mapping[Any, object]) -> None:
        self.records.append(self.sifted(attributes))

    def sifted(self, attributes: Mapping[Any, object]) -> dict[str, float]:
        """Those that may be the weight, as numbers. Of the others, only names are kept."""
        record: dict[str, float] = {}
        for key, value in attributes.items():
            name = str(key)
            if _simplified(name) in self._kept:
                record[name] = weight_of(value)
            elif name not in self._numeric and math.isfinite(weight_of(value)):
                self._numeric[name] = None
        return record

    def weights(self, notes: list[str], *, default_is_one: bool = False) -> Floats:
        """``default_is_one`` for the formats in which an edge without ``weight`` weighs 1."""
        if not self.records:
            return np.empty(0)
        name = self._chosen()
        if name.casefold() != "weight":
            notes.append(f"weights are from the edge attribute {quoted(name)}")
        default = 1.0 if default_is_one and name.casefold() == "weight" else math.nan
        if default == 1 and (lacking := sum(name not in record for record in self.records)):
            notes.append(f"took the format's default weight, 1, for {counted(lacking, 'edge')}")
        return np.array([record.get(name, default) for record in self.records])

    def _chosen(self) -> str:
        names = list(dict.fromkeys(name for record in self.records for name in record))
        if (exact := self._column or "weight") in names:
            return exact
        if self._column is None:
            names = [names[place] for place in usual_weights(list(map(_simplified, names)))]
        if len(names) == 1:
            return names[0]
        candidates = names or [name for name in self._numeric if name not in _NAMING]
        if not candidates:
            raise no_weights_error()
        fault = "it is unclear which edge attribute holds the weights."
        if not names:
            fault = f"no edge has the attribute {quoted(exact)}.{suggestion(exact, candidates)}"
        raise InputError(f"{fault} Pass --weight-column with one of {comma_list(candidates, 12)}.")


def _simplified(name: str) -> str:
    return name.casefold().replace("_", "", 1)
