"""Check the paper's theorems and twin lemmas on its example, by running them.

Each check gives one number, which is 0 in exact arithmetic if the claim holds, and infinite if the
claim fails outright. A twin is a second run with other values that an observer cannot tell from
the first; where one exists, the observer cannot know those values.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...inputs.graphs.generators import PAPER_LINKS, PAPER_VALUES
from ...privacy.attack import attack
from ...privacy.results.score import score
from ...privacy.results.twin import NoTwinError, Twin
from ...privacy.twin import twin
from ...runtime.run import Run
from ...runtime.simulate import simulate
from .worlds import Worlds

_TOLERANCE = 1e-9
"""A claim holds if its number is at most this. It is a run's default tolerance, so nothing smaller
can be asked of the final error, and rounding in the twins stays below it."""
_HUB = "5"
_LEAF = "6"
"""The agent that is added to the example, with ``_HUB`` as its only neighbour."""
_LEAF_VALUE = 4
_TWIN_VALUE = 20
"""The value that each agent is given in its twin. Any that is far from its own would do."""
_ROUNDS_AFTER_SCRAMBLING = 9
"""A few rounds show what an attack or a twin would; running to the end would only take longer."""


class Claim(NamedTuple):
    """One statement of the paper, with what was measured to check it."""

    name: str
    statement: str
    measure: str
    """What the number ``measured`` is, in words."""
    measured: float
    holds: bool


def check_claims(worlds: Worlds, time: str, first_theorem: int) -> Iterator[Claim]:
    """Check the three theorems and two lemmas for ``time``, which is discrete or continuous."""

    def claim(name: str, statement: str, measure: str, measured: float) -> Claim:
        return Claim(f"{name}, {time}", statement, measure, measured, measured <= _TOLERANCE)

    run = worlds.original
    yield claim(
        f"Theorem {first_theorem}",
        "the exact average is reached",
        "error over the values' range",
        run.max_error / float(np.ptp(run.values)),
    )
    yield claim(
        "Curious twin",
        "agents 3 and 4 change, unseen by the others",
        "view difference",
        _view_difference(worlds.curious),
    )
    yield claim(
        f"Theorem {first_theorem + 1}",
        "a curious agent learns its leaves, and nobody else",
        "worst attack or twin of 30 pairs",
        _check_only_leaves_leak(run),
    )
    yield claim(
        "Eavesdropper twin",
        "all values change, and no message does",
        "view difference",
        _view_difference(worlds.eavesdropper),
    )
    yield claim(
        f"Theorem {first_theorem + 2}",
        "an eavesdropper can rule out no value",
        "worst twin of 5 agents",
        _check_eavesdropper_twins(run),
    )


def _view_difference(second: Twin) -> float:
    """Give how much the observer's view differs in a twin, or infinity if the average does."""
    same_average = abs(second.run.average - second.original.average) <= _TOLERANCE
    return second.view_difference if same_average else math.inf


def _check_only_leaves_leak(example: Run) -> float:
    """Let each agent be curious in turn, and give the worst error of any attack or twin.

    The hub must recover its leaf, and for that pair no twin may exist. Every other pair of a
    curious agent and a target must have a twin.
    """
    names = [str(number) for number in range(1, len(PAPER_VALUES) + 2)]
    worst = 0.0
    for curious in names:
        run = _run_with_leaf(example, curious)
        attack_result = attack(run.view("curious"))
        recovered = list(attack_result.recovered)
        if recovered != ([_LEAF] if curious == _HUB else []):
            return math.inf
        worst = max(worst, score(attack_result, run).recovered_error or 0.0)
        for target in (name for name in names if name != curious):
            try:
                second = twin(run, agent=target, value=_TWIN_VALUE)
                worst = max(worst, math.inf if target in recovered else _view_difference(second))
            except NoTwinError:
                if target not in recovered:
                    worst = math.inf
    return worst


def _run_with_leaf(example: Run, curious: str) -> Run:
    """Run the start of the example with a sixth agent as a leaf, since it has none of its own."""
    # The new link raises the largest degree, so the step size epsilon2 is left to its default.
    settings: dict[str, Any] = {
        key: value for key, value in example.settings.items() if key != "epsilon2"
    }
    return simulate(
        [*PAPER_LINKS, (_HUB, _LEAF), (_LEAF, _HUB)],
        [*PAPER_VALUES, _LEAF_VALUE],
        directed=True,
        protocol=example.manifest.protocol.name,
        settings=settings,
        curious=curious,
        rounds=example.plan().timeline.scrambling + _ROUNDS_AFTER_SCRAMBLING,
        seed=1,
    )


def _check_eavesdropper_twins(run: Run) -> float:
    """Raise each agent's value by 1 in a twin, and give the most that the eavesdropper sees of it.

    The theorem speaks of real numbers, so this uses twins and no attack. An attack could read the
    example's whole numbers from the low bits of the messages.
    """
    return max(
        _view_difference(twin(run, view="eavesdropper", agent=name, value=value + 1))
        for name, value in zip(run.agents, run.values, strict=True)
    )
