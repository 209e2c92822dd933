"""The types of the keywords that ``simulate`` and the other public functions take."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, TypeAlias

from ...agents.protocol import Protocol

FilePath: TypeAlias = str | PathLike[str]
Column: TypeAlias = str | int
"""A column's heading, or its number counted from 1."""
Columns: TypeAlias = Column | Sequence[Column]
Agents: TypeAlias = str | int | Iterable[Any]
"""One agent, or several. An agent is its name, or the networkx node that the name came from."""
Links: TypeAlias = str | Iterable[Any]
"""``"all"``, one link as ``"A:B"`` or ``("A", "B")``, or several such links."""
Table: TypeAlias = Mapping[str, Any]
Tables: TypeAlias = Table | Sequence[Table]
"""What a scenario file writes as ``[[name]]``: a dict for each entry."""
ProtocolSpec: TypeAlias = str | type[Protocol] | Protocol
"""A built-in protocol's name, ``"FILE.py:Class"``, a subclass of ``Protocol``, or an instance."""
Perturbations: TypeAlias = Mapping[Any, Any] | Sequence[Table]
"""A mapping from links to perturbations, or a list of dicts with a ``link`` and a ``value``."""
Schedule: TypeAlias = float | Mapping[Any, float] | Iterable[Any]
"""One probability for all links, one for each link, or each round's links as a list or a graph."""
WeightRule: TypeAlias = Literal["given", "metropolis"]
MissingRule: TypeAlias = Literal["drop", "zero"]
Engine: TypeAlias = Literal["auto", "tasks", "arrays"]
