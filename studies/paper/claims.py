"""The paper's theorems and twin lemmas, each turned into runs and a measured figure."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...inputs.graphs.generators import PAPER_LINKS, PAPER_VALUES
from ...privacy.attack import attack
from ...privacy.results.attack import score
from ...privacy.results.twin import NoTwinError, Twin
from ...privacy.twin import twin
from ...runtime.run import Run
from ...runtime.simulate import simulate
from .worlds import Worlds

_LIMIT = 1e-9
_LEAF = ("5", "6")


class Claim(NamedTuple):
    name: str
    statement: str
    measure: str
    measured: float
    holds: bool


def claims_of(worlds: Worlds, time: str, first_theorem: int) -> Iterator[Claim]:
    run = worlds.original
    checks = [
        (
            f"Theorem {first_theorem}",
            "the exact average is reached",
            "error over the values' range",
            run.max_error / float(np.ptp(run.values)),
        ),
        (
            "Curious twin",
            "agents 3 and 4 change, unseen by the others",
            "view difference",
            _difference(worlds.curious),
        ),
        (
            f"Theorem {first_theorem + 1}",
            "a curious agent learns its leaves, and nobody else",
            "worst attack or twin of 30 pairs",
            _leaves_only(run),
        ),
        (
            "Eavesdropper twin",
            "all values change, and no message does",
            "view difference",
            _difference(worlds.eavesdropper),
        ),
        (
            f"Theorem {first_theorem + 2}",
            "an eavesdropper can rule out no value",
            "worst twin of 5 agents",
            _nobody_to_eavesdropper(run),
        ),
    ]
    for name, statement, measure, measured in checks:
        yield Claim(f"{name}, {time}", statement, measure, measured, measured <= _LIMIT)


def _difference(second: Twin) -> float:
    same_average = abs(second.run.average - second.original.average) <= _LIMIT
    return second.view_difference if same_average else math.inf


def _leaves_only(example: Run) -> float:
    """The example has no leaf, so a sixth agent is hung on agent 5."""
    settings, names = example.settings, [str(number) for number in range(1, 7)]
    chosen: dict[str, Any] = {key: settings[key] for key in settings if key != "epsilon2"}
    worst = 0.0
    for curious in names:
        run = simulate(
            [*PAPER_LINKS, _LEAF, _LEAF[::-1]],
            [*PAPER_VALUES, 4],
            directed=True,
            protocol=example.manifest.protocol.name,
            settings=chosen,
            curious=curious,
            rounds=example.plan().timeline.scrambling + 9,
            seed=1,
        )
        found = attack(run.view("curious"))
        if list(found.recovered) != [_LEAF[1]] * (curious == _LEAF[0]):
            return math.inf
        worst = max(worst, score(found, run).recovered_error or 0.0)
        for target in (name for name in names if name != curious):
            try:
                second = twin(run, agent=target, value=20)
                worst = max(worst, math.inf if target in found.recovered else _difference(second))
            except NoTwinError:
                worst = worst if target in found.recovered else math.inf
    return worst


def _nobody_to_eavesdropper(run: Run) -> float:
    """In real numbers. An attack would read the example's whole numbers from the grid."""
    return max(
        _difference(twin(run, view="eavesdropper", agent=name, value=value + 1))
        for name, value in zip(run.agents, run.values, strict=True)
    )
