"""What the readers of values are told about the agents and the user's choices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal


@dataclass(frozen=True)
class ValueRequest:
    """Whose values are wanted, and which columns the user has named, by heading or number."""

    names: Sequence[str]
    """The agents that need a value, in the order of the result."""
    dropped: Sequence[str] = ()
    """Agents that were left out of the network. The values may list them or not."""
    value_columns: Sequence[str] | None = None
    name_column: str | None = None
    missing: Literal["drop", "zero"] | None = None
    """What to do with incomplete rows, or with agents that are not listed. None refuses both."""
    holds_rows: bool = False
    """Whether each agent gets a table of rows, and not one number or vector."""
    positions_have_name_column: bool = False
    """Whether the table of positions has the ``name_column``, so that the values may lack it."""

    @cached_property
    def known_names(self) -> set[str]:
        """Every name that the values may use."""
        return {*self.names, *self.dropped}
