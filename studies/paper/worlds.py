"""The paper's numerical example, and its two twins, in discrete or in continuous time.

A world is one run. A twin is a world with other values, in which an observer sees the same.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...inputs.graphs.generators import PAPER_LINKS
from ...privacy.results.twin import Twin
from ...privacy.twin import twin
from ...runtime.run import Run
from ...runtime.simulate import simulate

FITTED_PERTURBATIONS = (4, 1.15, 3.0125, -11.05, 9.1625, 3, -5, 6, 2)
"""One for each of ``PAPER_LINKS``. The paper gives none; these reproduce its printed x̂[0]."""
GAIN_CHANGE = 0.8
"""How much higher the secret gain is in the eavesdropper's twin. Other changes give twins too."""

DISCRETE: dict[str, Any] = {
    "protocol": "edge",
    "settings": {"epsilon1": 1, "epsilon2": 1 / 3 - 0.01, "sigma": 10},
    "perturbations": dict(zip(PAPER_LINKS, FITTED_PERTURBATIONS, strict=True)),
}
CONTINUOUS: dict[str, Any] = {
    "protocol": "edge-continuous",
    "settings": {"c1": 1, "c2": 1, "t0": 1, "step": 0.05, "sigma": 20},
}


@dataclass(frozen=True)
class Worlds:
    """The example's run, a twin that fools curious agents, and one that fools an eavesdropper."""

    original: Run
    curious: Twin
    """Agent 3 starts from 10 and agent 4 from −11, and no other agent can tell."""
    eavesdropper: Twin
    """The secret gain is 0.8 higher and every value differs, and no message does."""


def three_worlds(scenario: dict[str, Any], folder: Path) -> Worlds:
    """Run the example with this protocol and settings, and make its twins, all under ``folder``."""
    others = {"name": "others", "curious": [1, 2, 5]}
    observers: dict[str, Any] = {"curious": 5, "tap": "all", "observers": [others]}
    run = simulate("paper", seed=1, out=folder / "original", **observers, **scenario)
    # Scrambling adds gain × flow to an agent's value, where the flow is what the messages show. The
    # gain is 1 here, so the flow is the whole change. A twin with a higher gain must start lower by
    # the extra gain × flow, to arrive at the same state.
    flow = run.trajectory()[run.plan().timeline.scrambling, 0] - run.values[0]
    twin_value = run.values[0] - GAIN_CHANGE * flow
    return Worlds(
        run,
        twin(run, view="others", agent=3, value=10, out=folder / "curious-twin"),
        twin(run, view="eavesdropper", agent=1, value=twin_value, out=folder / "eavesdropper-twin"),
    )
