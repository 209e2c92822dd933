"""The weak points of a network, for an audit that names no observer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from ...basics.layout import Lines, labelled
from ...basics.phrases import option
from ...basics.text import counted, printable
from .phrasing import and_list, name_agents, name_secrets, percent

_MOST_OBSERVERS = 6
_MOST_GROUPS = 4
"""So many observers, and so many groups or taps for each, keep a survey to one screen."""
_NO_EXACT_LEAK = (
    "Learnt",
    "no agent learns another's exact value, or any sum except the total",
)


@dataclass(frozen=True)
class Survey:
    """What single curious agents learn under the component rule, and what it takes to learn more.

    Attributes
    ----------
    exposed_to
        For each agent that one curious agent exposes, that curious agent.
    cut_off, cutting_agents
        For each agent that splits the network, the parts whose sums it learns, except the largest;
        and how many such agents there are.
    agent, smallest_coalition, fewest_taps
        The agent asked about, the fewest curious agents that expose it, and the fewest taps that
        do. No taps do if the masks are sealed, and then that list is empty.
    safe_coalition_size, safe_coalition_bound
        Up to the first size, any coalition learns exactly only the total. The largest such size is
        at most the second.
    proposed_links, proposal_verified
        Pairs to link both ways so that no agent splits the network, and whether that was confirmed.

    Other members are internal, and may change.
    """

    exposed_to: dict[str, str]
    cut_off: dict[str, list[list[str]]]
    cutting_agents: int
    agent: str
    smallest_coalition: list[str]
    fewest_taps: list[tuple[str, str]]
    safe_coalition_size: int
    safe_coalition_bound: int
    proposed_links: list[tuple[str, str]]
    proposal_verified: bool
    taps_need: tuple[str, ...] = field(default=())
    """The secret settings that an eavesdropper needs beside those taps."""

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def leak_lines(self) -> Lines:
        return _exact_lines(self.exposed_to, self.cut_off, self.cutting_agents)

    def lines(self) -> Lines:
        return [
            *(self.leak_lines() or [_NO_EXACT_LEAK]),
            (
                "Not checked",
                "how closely values are estimated. For that, give " + option("curious") + ".",
            ),
            ("Coalitions", self._describe_safe_size()),
            ("Weak point", self._describe_cheapest_exposure()),
        ]

    def _describe_safe_size(self) -> str:
        size, bound = self.safe_coalition_size, self.safe_coalition_bound
        if not size:
            return "none is safe, since even one agent can learn more than the total"
        safe = f"a coalition of up to {counted(size, 'agent')} learns no exact sum except the total"
        if bound > size:
            return f"{safe}. Up to {bound} may be as safe, but that takes too long to check."
        return safe

    def _describe_cheapest_exposure(self) -> str:
        coalition = (
            f"agent {printable(self.agent)} is exposed to {name_agents(self.smallest_coalition)}"
        )
        if len(self.smallest_coalition) > 1:
            coalition += " together"
        if not self.fewest_taps:
            return f"{coalition}. Taps do not help, because the masks are encrypted."
        arrows = [f"{sender}→{receiver}" for sender, receiver in self.fewest_taps]
        links = f"{len(arrows):,} links ({and_list(arrows, _MOST_GROUPS)})"
        taps = f"{coalition}, or to taps on its {links}"
        return f"{taps} with {name_secrets(self.taps_need)}" if self.taps_need else taps


@dataclass(frozen=True)
class CodeSurvey:
    """What each agent learns if it alone is curious, found by following the protocol's code.

    Attributes
    ----------
    exposed_to, cut_off
        For each exposed agent, a curious agent that exposes it; and for each curious agent, the
        groups whose sums it learns.
    best_estimate
        The observer, the agent and the spread of the closest estimate of an agent not exposed.
    by_chance
        Whether this holds only for the random runs that were examined.

    Other members are internal, and may change.
    """

    exposed_to: dict[str, str]
    cut_off: dict[str, list[list[str]]]
    best_estimate: tuple[str, str, float] | None
    by_chance: bool = False

    def to_dict(self) -> dict[str, object]:
        return dict(vars(self))

    def leak_lines(self) -> Lines:
        return _exact_lines(self.exposed_to, self.cut_off, len(self.cut_off))

    def lines(self) -> Lines:
        lines = self.leak_lines() or [_NO_EXACT_LEAK]
        if self.best_estimate is not None:
            observer, agent, spread = self.best_estimate
            outcome = f"{percent(spread)} of the uncertainty remains"
            if not spread:
                outcome = "it learns a part of that value exactly"
            pair = f"agent {printable(observer)} of agent {printable(agent)}"
            lines.append(("Estimates", f"the closest found is by {pair}: {outcome}"))
        return lines


def _exact_lines(
    exposed_to: Mapping[str, str], cut_off: Mapping[str, list[list[str]]], cutting_agents: int
) -> Lines:
    """A line for each curious agent that learns a value or a sum besides the total."""
    exposed_by: dict[str, list[str]] = {}
    for agent, observer in exposed_to.items():
        exposed_by.setdefault(observer, []).append(agent)
    observers = dict.fromkeys([*exposed_by, *cut_off])
    texts: list[str] = []
    for observer in islice(observers, _MOST_OBSERVERS):
        learnt: list[str] = []
        if agents := exposed_by.get(observer):
            learnt.append(f"the {'values' if agents[1:] else 'value'} of {name_agents(agents)}")
        groups = [group for group in cut_off.get(observer, ()) if len(group) > 1]
        learnt += [f"the sum of {name_agents(group)}" for group in groups[:_MOST_GROUPS]]
        if len(groups) > _MOST_GROUPS:
            learnt.append(counted(len(groups) - _MOST_GROUPS, "more sum"))
        texts.append(f"agent {printable(observer)} learns {'; and '.join(learnt)}")
    if (unlisted := max(len(observers), cutting_agents) - len(texts)) > 0:
        texts.append(f"{counted(unlisted, 'more agent')} can learn such values or sums")
    return labelled("Learnt", texts)
