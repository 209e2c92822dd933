"""Hold weights as a source lists them, and attach them to a topology's links.

Weights travel beside the edges and are looked up once the links are settled, so asking for them
never changes the agents or the links. Readers collect none unless they get a ``WeightRequest``.

A link's *key* is ``sender * agents + receiver``. It turns a pair into one integer, so that numpy
can sort links and search for them.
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
from .hints import WEIGHT_COLUMN, WEIGHTS_GIVEN

_WEIGHT_SYNONYMS = ("weights", "edgeweight", "linkweight", "w", "wt", "value", "gewicht")
_IDENTIFYING_ATTRIBUTES = ("id", "key", "source", "target")
"""These often hold numbers, but are never suggested as the weights."""

_MAX_SUGGESTED_ATTRIBUTES = 12
"""The attributes that a refusal lists. It is a rough choice, to fill a line or two."""


@dataclass(frozen=True)
class WeightRequest:
    """The user's request for weights, from this column or attribute, or else from the usual one."""

    column: str | None = None

    def require_no_column(self) -> None:
        """Refuse a request that names a column. The readers of matrices call this."""
        if self.column is not None:
            raise InputError(
                "a matrix's entries are its weights, so "
                + WEIGHT_COLUMN
                + " has nothing to pick. Pass "
                + WEIGHTS_GIVEN
                + " in its place."
            )


@dataclass(frozen=True, eq=False)
class ListedWeights:
    """A weight for each edge that the source lists: NaN where it is missing or no number."""

    tails: Ints
    heads: Ints
    values: Floats
    one_way: Bools | bool
    """Whether a weight holds only from tail to head, for each edge or for all."""

    def attach_to(self, topology: Topology) -> Topology:
        """Give the topology that was built from these edges a weight for each of its links."""
        listed_keys, listed_values = self._by_link_key(topology)
        senders = topology.senders.astype(np.int64)
        receivers = topology.receivers.astype(np.int64)
        keys = senders * topology.agents + receivers
        reverse_keys = receivers * topology.agents + senders
        # A link that nothing lists is the reverse of a one-way edge, made two-way on request.
        lookup_keys = np.where(_is_in_sorted(keys, listed_keys), keys, reverse_keys)
        weights = listed_values[np.searchsorted(listed_keys, lookup_keys)]
        notes: list[str] = []
        if (self.tails == self.heads).any():
            notes.append(
                "dropped the weights on the diagonal, or of self-loops: "
                "an agent's own weight is whatever its neighbours' weights leave"
            )
        # Links are in the order of their keys, so sorting the reverse keys finds each reverse.
        if not topology.directed and (weights != weights[np.argsort(reverse_keys)]).any():
            notes.append("some pairs have another weight each way; each link keeps its own")
        if len(weights) and (weights == 1).all():
            notes.append("every weight is 1")
        if zeros := int((weights == 0).sum()):
            notes.append(
                caution(f"kept {counted(zeros, 'link')} of weight 0; remove any that are none")
            )
        # A topology that is reoriented comes here a second time.
        new_notes = (note for note in notes if note not in topology.notes)
        return replace(topology, weights=weights, notes=(*topology.notes, *new_notes))

    def _by_link_key(self, topology: Topology) -> tuple[Ints, Floats]:
        """Give the sorted keys of the links that the edges stand for, and their weights."""
        not_loop = self.tails != self.heads
        tails = self.tails[not_loop].astype(np.int64)
        heads = self.heads[not_loop].astype(np.int64)
        values = self.values[not_loop]
        two_way = ~np.broadcast_to(self.one_way, not_loop.shape)[not_loop]
        keys = tails * topology.agents + heads
        reverse_keys = heads * topology.agents + tails
        _check_finite(keys, values, topology)
        # A two-way edge weighs its reverse too, unless that is listed as a two-way edge itself.
        weighs_reverse = two_way & ~_is_in_sorted(reverse_keys, np.sort(keys[two_way]))
        keys = np.append(keys, reverse_keys[weighs_reverse])
        values = np.append(values, values[weighs_reverse])
        order = np.argsort(keys, kind="stable")
        keys = keys[order]
        values = values[order]
        _check_parallel_edges_agree(keys, values, topology)
        return keys, values


def _check_finite(keys: Ints, values: Floats, topology: Topology) -> None:
    """Refuse weights that are missing or not finite, and name the first such edge."""
    bad_keys = keys[~np.isfinite(values)]
    if not len(bad_keys):
        return
    others = ""
    if len(bad_keys) > 1:
        others = f", as is that of {counted(len(bad_keys) - 1, 'other edge')}"
    raise InputError(
        f"the weight of the edge {_describe_link(bad_keys[0], topology)} is missing or not one "
        f"finite number{others}. Give every edge a plain real number, such as 0.5."
    )


def _check_parallel_edges_agree(sorted_keys: Ints, values: Floats, topology: Topology) -> None:
    """Refuse two weights for one link, since their sum, their mean or the last could be meant."""
    clashes = np.flatnonzero((sorted_keys[1:] == sorted_keys[:-1]) & (values[1:] != values[:-1]))
    if len(clashes):
        first = int(clashes[0])
        raise InputError(
            f"parallel edges {_describe_link(sorted_keys[first], topology)} have different "
            f"weights, {values[first]} and {values[first + 1]}. Replace them with one edge, and "
            "give it the weight you mean."
        )


def _describe_link(key: int, topology: Topology) -> str:
    sender, receiver = topology.named(divmod(key, topology.agents))
    return f"from {quoted(sender)} to {quoted(receiver)}"


def _is_in_sorted(keys: Ints, sorted_keys: Ints) -> Bools:
    """Do what ``np.isin`` does, without sorting again."""
    return np.searchsorted(sorted_keys, keys, "right") > np.searchsorted(sorted_keys, keys)


def no_weights_error(subject: str = "the network") -> InputError:
    """Word the refusal for weights that are asked of a source that has none."""
    return InputError(
        f"{subject} has no weights. Use a network that has them, or leave out "
        + WEIGHTS_GIVEN
        + " and "
        + WEIGHT_COLUMN
        + "."
    )


def find_weight_names(names: Sequence[str]) -> list[int]:
    """Give the indices of ``weight`` among lower-case names, or else those of its synonyms."""
    exact = [index for index, name in enumerate(names) if name == "weight"]
    return exact or [index for index, name in enumerate(names) if name in _WEIGHT_SYNONYMS]


def parse_weight(value: object) -> float:
    """Turn an attribute's value into a float, or NaN if it is no real number. A boolean is none."""
    if isinstance(value, str):
        return plain_number(value.strip())
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return math.nan
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


class EdgeAttributes:
    """Collects the attributes that may be weights, edge by edge, and picks one at the end.

    The choice must wait, because ``value`` is the weight only if no edge has a ``weight``.
    ``records`` holds the candidates of each edge. Parsers may update them in place.
    """

    def __init__(
        self, weight_request: WeightRequest, edges: Iterable[Mapping[Any, object]] = ()
    ) -> None:
        self._requested_name = weight_request.column
        self._candidate_names: tuple[str, ...] = ("weight", *_WEIGHT_SYNONYMS)
        if self._requested_name is not None:
            self._candidate_names = (_normalise_name(self._requested_name),)
        # This dict serves as a set that keeps its order.
        self._other_numeric_names: dict[str, None] = {}
        self.records = [self.pick_candidates(attributes) for attributes in edges]

    def add(self, attributes: Mapping[Any, object]) -> None:
        """Record the attributes of the next edge."""
        self.records.append(self.pick_candidates(attributes))

    def pick_candidates(self, attributes: Mapping[Any, object]) -> dict[str, float]:
        """Give the attributes whose names may mean the weight, as numbers.

        Of other numeric attributes only the names are remembered, to suggest them in a refusal.
        """
        record: dict[str, float] = {}
        for key, value in attributes.items():
            name = str(key)
            if _normalise_name(name) in self._candidate_names:
                record[name] = parse_weight(value)
            elif name not in self._other_numeric_names and math.isfinite(parse_weight(value)):
                self._other_numeric_names[name] = None
        return record

    def weights(self, notes: list[str], *, default_is_one: bool = False) -> Floats:
        """Give each edge's weight, or NaN if it has none.

        ``default_is_one`` is for the formats in which an edge without ``weight`` weighs 1.
        """
        if not self.records:
            return np.empty(0)
        name = self._choose_attribute()
        default = math.nan
        if name.casefold() != "weight":
            notes.append(f"weights are from the edge attribute {quoted(name)}")
        elif default_is_one:
            default = 1.0
            if lacking := sum(name not in record for record in self.records):
                notes.append(f"took the format's default weight, 1, for {counted(lacking, 'edge')}")
        return np.array([record.get(name, default) for record in self.records])

    def _choose_attribute(self) -> str:
        """Name the attribute that holds the weights: the exact name, or the only one like it."""
        names = list(dict.fromkeys(name for record in self.records for name in record))
        exact_name = self._requested_name or "weight"
        if exact_name in names:
            return exact_name
        if self._requested_name is None:
            names = [names[index] for index in find_weight_names(list(map(_normalise_name, names)))]
        if len(names) == 1:
            return names[0]
        choices = names or [
            name for name in self._other_numeric_names if name not in _IDENTIFYING_ATTRIBUTES
        ]
        if not choices:
            raise no_weights_error()
        if names:
            problem = "it is unclear which edge attribute holds the weights."
        else:
            problem = f"no edge has the attribute {quoted(exact_name)}."
            problem += suggestion(exact_name, choices)
        raise InputError(
            f"{problem} Pass "
            + WEIGHT_COLUMN
            + f" with one of {comma_list(choices, _MAX_SUGGESTED_ATTRIBUTES)}."
        )


def _normalise_name(name: str) -> str:
    """Make ``Edge_Weight`` equal to ``edgeweight``."""
    return name.casefold().replace("_", "", 1)
