"""A dict by agent that also answers to the user's own nodes."""

from typing import Any, TypeVar

Item = TypeVar("Item")


class ByAgent(dict[str, Item]):
    """Its keys are agents' names, which are text. A node such as ``6`` finds the agent ``"6"``."""

    def __missing__(self, node: object) -> Item:
        if node in self:
            return self[str(node)]
        raise KeyError(node)

    def __contains__(self, node: object) -> bool:
        return super().__contains__(str(node))

    def get(self, node: object, default: Any = None) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        return super().get(str(node), default)


class AgentNames(list[str]):
    """A list of agents' names, in which ``6 in names`` finds the agent ``"6"``."""

    def __contains__(self, node: object) -> bool:
        return super().__contains__(str(node))
