"""Reproduce the paper's numerical section, and run each of its claims."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...basics.plotting import save_figure
from ...basics.results import Presentable, format_numbers, json_numbers
from ...records.storage import claim_folder
from ...runtime.execution import TemporaryFolder
from .claims import Claim, claims_of
from .figures import first_messages, trajectories
from .worlds import CONTINUOUS, DISCRETE, three_worlds

_NOTES = (
    "the theorems speak of real numbers. Whole numbers, as in this example, can be read from the "
    "bits of the messages; --protocol edge-modular repairs this.",
    "the topology is a reconstruction: our copy of the paper lacks its figure, and eight digraphs "
    "fit its text.",
    "the perturbations are fitted so that the paper's printed twin comes out, which makes that a "
    "check of consistency. The paper has no continuous example, so those settings are ours.",
    "Theorems 3 and 6 rest on one secret number: `edgeveil attack` estimates it from the taps.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Presentable):
    claims: list[Claim]
    figures: dict[str, Figure]
    worlds: dict[str, list[float]]
    """The initial values of the three worlds of the discrete example."""
    out: Path | None

    @property
    def holds(self) -> bool:
        return all(claim.holds for claim in self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {
            "holds": self.holds,
            "claims": [
                each._asdict() | {"measured": json_numbers(each.measured)} for each in self.claims
            ],
            "worlds": self.worlds,
            "out": self.out and str(self.out),
            "notes": list(_NOTES),
        }

    def lines(self) -> list[tuple[str, str]]:
        width = max(len(claim.statement) for claim in self.claims)
        return [
            *(
                (
                    claim.name,
                    f"{'holds' if claim.holds else 'FAILS'}  {claim.statement:<{width}}  "
                    f"{claim.measured:7.1e}  {claim.measure}",
                )
                for claim in self.claims
            ),
            *(
                (f"Values, {name}", format_numbers(values, 6))
                for name, values in self.worlds.items()
            ),
            *(("Note", note) for note in _NOTES),
            *([("Figures and logs", str(self.out))] if self.out else []),
        ]


def paper(out: str | PathLike[str] | None = None) -> Paper:
    """Run the example's three worlds in both kinds of time. ``out`` keeps figures and logs."""
    temporary = TemporaryFolder()
    folder = claim_folder(Path(temporary.name if out is None else out))
    claims: list[Claim] = []
    drawn: dict[str, Figure] = {}
    values: dict[str, list[float]] = {}
    for time, scenario, first_theorem in (("discrete", DISCRETE, 1), ("continuous", CONTINUOUS, 4)):
        worlds = three_worlds(scenario, folder / time)
        claims += claims_of(worlds, time, first_theorem)
        values.setdefault("original", worlds.original.values.tolist())
        for name, second in (("curious", worlds.curious), ("eavesdropper", worlds.eavesdropper)):
            drawn[f"{time}-{name}-trajectories"] = trajectories(worlds.original, second.run)
            drawn[f"{time}-{name}-messages"] = first_messages(worlds.original, second.run)
            values.setdefault(f"{name} twin", second.values.tolist())
    if out is not None:
        for name, figure in drawn.items():
            save_figure(figure, folder / name)
    return Paper(claims, drawn, values, None if out is None else folder)
