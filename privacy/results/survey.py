"""The weak points of a network, for an audit that names no observer."""

from dataclasses import dataclass
from typing import Any

from ...basics.text import comma_list, counted
from .attack import format_group


@dataclass(frozen=True)
class Survey:
    exposed_to: dict[str, str]
    """For each agent that one curious agent exposes, that agent."""
    cut_off: dict[str, list[list[str]]]
    """For each agent that splits the network, the parts whose sums it learns, but the largest."""
    cutting_agents: int
    agent: str
    smallest_coalition: list[str]
    fewest_taps: list[tuple[str, str]]
    safe_coalition_size: int
    safe_coalition_bound: int
    """The true size lies between ``safe_coalition_size`` and this."""
    proposed_links: list[tuple[str, str]]
    """Each is to be added in both directions, which keeps a balanced network balanced."""
    proposal_verified: bool

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def lines(self) -> list[tuple[str, str]]:
        exposed = [f"{agent} (to {other})" for agent, other in self.exposed_to.items()]
        lines = [("Exposed", comma_list(exposed) or "nobody, to any single curious agent")]
        for agent, groups in list(self.cut_off.items())[:6]:
            parts = comma_list([format_group(group) for group in groups[:5]], most=4)
            lines.append(("Cuts", f"agent {agent} learns the sums of {parts} and of the rest"))
        if self.cutting_agents > min(len(self.cut_off), 6):
            short = "" if len(self.cut_off) == self.cutting_agents else ", too many to list in full"
            lines.append(("", f"{counted(self.cutting_agents, 'agent')} cut off groups{short}"))
        size, bound = self.safe_coalition_size, self.safe_coalition_bound
        safe = f"any {counted(size, 'curious agent')} can learn only the total"
        if not size:
            safe = "none: one curious agent can learn more than the total"
        elif bound > size:
            safe += f"; the true number, up to {bound}, costs too much to find on this network"
        taps = [f"{sender}→{receiver}" for sender, receiver in self.fewest_taps]
        neighbours = counted(len(self.smallest_coalition), "neighbour")
        lines += [
            ("Safe size", safe),
            (
                "To expose",
                f"agent {self.agent} takes its {neighbours} "
                f"{format_group(self.smallest_coalition)}, or {counted(len(taps), 'tap')} "
                f"({comma_list(taps, 4)}) and the secret gain",
            ),
        ]
        if self.proposed_links:
            links = comma_list([f"{first}↔{second}" for first, second in self.proposed_links])
            outcome = "audited: then no" if self.proposal_verified else "NOT confirmed that then no"
            lines.append(
                ("Add links", f"{links}; {outcome} single agent learns more than the total")
            )
        return lines


@dataclass(frozen=True)
class CodeSurvey:
    """What each agent learns if it alone is curious, for one draw of any structure."""

    exposed_to: dict[str, str]
    cut_off: dict[str, list[list[str]]]
    best_estimate: tuple[str, str, float] | None
    """The observer, the agent and its spread, among those who are not exposed."""
    by_chance: bool = False

    def to_dict(self) -> dict[str, object]:
        return dict(vars(self))

    def lines(self) -> list[tuple[str, str]]:
        exposed = comma_list([f"{agent} (to {other})" for agent, other in self.exposed_to.items()])
        nobody = "nobody whole and exactly, to any single curious agent"
        lines = [("Exposed", (exposed or nobody) + ", in this one draw" * self.by_chance)]
        for agent, groups in list(self.cut_off.items())[:6]:
            lines.append(
                (
                    "Sums",
                    f"agent {agent} learns those of "
                    + comma_list(list(map(format_group, groups)), most=4),
                )
            )
        if self.best_estimate is not None:
            observer, agent, spread = self.best_estimate
            how = f"to {spread:.2g} sd" if spread else "a part of whose value is exposed"
            lines.append(("Best estimate", f"by agent {observer} of agent {agent}, {how}"))
        return lines
