"""The five grades that a verdict can give an agent, and how an agent's grade is chosen."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...basics.by_agent import ByAgent

EXPOSED = "exposed"
"""The view fixes the agent's whole value."""
ESTIMATED = "estimated"
"""The observer removes more than half of its uncertainty about the value, or about a part of it."""
UNDECIDED = "undecided"
"""The audit cannot say, or has seen that one of its assumptions is broken."""
NO_LEAK_FOUND = "no leak found"
"""The audit found no close estimate, but could not rule every attack out."""
HIDDEN = "hidden"
"""Under the verdict's assumptions, no attack removes more than half of the uncertainty."""
WORST_FIRST = (EXPOSED, ESTIMATED, UNDECIDED, NO_LEAK_FOUND, HIDDEN)

HIDDEN_FROM = 0.5
"""The least spread at which an agent counts as hidden. Below it, the observer has removed more than
half of its uncertainty about the value, and the agent counts as estimated."""


class Withdrawal(NamedTuple):
    """An assumption that is visibly broken, so that no privacy is claimed for some agents."""

    reason: str
    agents: Sequence[str] | None = None
    """None stands for every agent that is not exposed."""


class GradedCase(NamedTuple):
    """The grades under one condition. An eavesdropper has two: without the secret, and with it."""

    condition: str
    """Such as "without the secret epsilon1", or empty if there is only one case."""
    grades: Mapping[str, str]
    spread: Mapping[str, float] | None

    def summary(self) -> str:
        """How many agents have each grade, such as "1 exposed, 32 hidden"."""
        counts = Counter(self.grades.values())
        words = {NO_LEAK_FOUND: "with no leak found"}
        parts = [
            f"{counts[grade]:,} {words.get(grade, grade)}" for grade in WORST_FIRST if counts[grade]
        ]
        return ", ".join(parts) or "every agent is curious"


def grade_agents(
    names: Iterable[str],
    exposed: Iterable[str] | None,
    spread: Mapping[str, float] | None,
    *,
    certain: bool,
    withdrawals: Sequence[Withdrawal],
) -> ByAgent[str]:
    """Grade each agent. Only a ``certain`` spread, which no attack can beat, makes one hidden."""
    if exposed is None:
        return ByAgent(dict.fromkeys(names, UNDECIDED))
    grades = ByAgent(dict.fromkeys(names, NO_LEAK_FOUND))
    for name, remaining in (spread or {}).items():
        if remaining < HIDDEN_FROM:
            grades[name] = ESTIMATED
        elif certain:
            grades[name] = HIDDEN
    for withdrawal in withdrawals:
        affected = list(grades) if withdrawal.agents is None else withdrawal.agents
        grades.update(dict.fromkeys(affected, UNDECIDED))
    grades.update(dict.fromkeys(exposed, EXPOSED))
    return grades
