"""Reproduce the paper's numerical section, and run each of its claims."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...basics.phrases import option
from ...basics.plotting import save_figure
from ...basics.results import Presentable, format_numbers, json_numbers
from ...records.storage import claim_folder
from ...runtime.execution import TemporaryFolder
from .claims import Claim, check_claims
from .figures import draw_both_trajectories, draw_first_messages
from .worlds import CONTINUOUS, DISCRETE, three_worlds

_NOTES = (
    "the theorems speak of real numbers. Whole numbers, as in this example, can be read from the "
    "bits of the messages; " + option("protocol", "edge-modular") + " repairs this.",
    "the topology is a reconstruction: our copy of the paper lacks its figure, and eight digraphs "
    "fit its text.",
    "the perturbations are fitted so that the paper's printed twin comes out, which makes that a "
    "check of consistency. The paper has no continuous example, so those settings are ours.",
    "Theorems 3 and 6 rest on one secret number: `edgeveil attack` estimates it from the taps.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Paper(Presentable):
    """The paper's claims as they were checked, and its figures. ``paper`` makes it.

    Attributes
    ----------
    holds
        Whether every claim holds.
    claims
        Each has a ``name``, a ``statement``, the number that was ``measured``, what that
        ``measure`` is, and whether it ``holds``.
    figures
        The matplotlib figures, by name.

    Methods
    -------
    to_dict()
        The command's JSON.

    Other members are internal, and may change.
    """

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
                claim._asdict() | {"measured": json_numbers(claim.measured)}
                for claim in self.claims
            ],
            "worlds": self.worlds,
            "out": self.out and str(self.out),
            "notes": [str(note) for note in _NOTES],
        }

    def lines(self) -> list[tuple[str, str]]:
        """List the claims in aligned columns, and then the worlds' values and the caveats."""
        width = max(len(claim.statement) for claim in self.claims)
        lines: list[tuple[str, str]] = []
        for claim in self.claims:
            outcome = "holds" if claim.holds else "FAILS"
            evidence = f"{claim.measured:7.1e}  {claim.measure}"
            lines.append((claim.name, f"{outcome}  {claim.statement:<{width}}  {evidence}"))
        for name, values in self.worlds.items():
            lines.append((f"Values, {name}", format_numbers(values, 6)))
        lines += [("Note", note) for note in _NOTES]
        if self.out:
            lines.append(("Figures and logs", str(self.out)))
        return lines


def paper(out: str | PathLike[str] | None = None) -> Paper:
    """Reproduce the numerical example of the paper behind ``edge``, and check its theorems.

    The example runs in discrete and in continuous time. Each run gets two twins, which are runs
    with other values that curious agents, or an eavesdropper, cannot tell from it.

    Parameters
    ----------
    out
        A new folder for the figures and the logs. Without one, nothing is kept.

    Returns
    -------
    Paper
        Its ``claims``, whether each of them ``holds``, and matplotlib ``figures`` by name.

    Examples
    --------
    The example's network and values have the name ``"paper"`` in every function:

    >>> edgeveil.simulate("paper", seed=1).converged
    True

    Checking all the claims takes some seconds:

    >>> edgeveil.paper().holds  # doctest: +SKIP
    True
    """
    temporary = TemporaryFolder()
    folder = claim_folder(Path(temporary.name if out is None else out))
    claims: list[Claim] = []
    figures: dict[str, Figure] = {}
    # Only the first values under each name are kept, which are the discrete example's.
    values: dict[str, list[float]] = {}
    for time, scenario, first_theorem in (("discrete", DISCRETE, 1), ("continuous", CONTINUOUS, 4)):
        worlds = three_worlds(scenario, folder / time)
        original = worlds.original
        claims += check_claims(worlds, time, first_theorem)
        values.setdefault("original", original.values.tolist())
        for name, second in (("curious", worlds.curious), ("eavesdropper", worlds.eavesdropper)):
            figures[f"{time}-{name}-trajectories"] = draw_both_trajectories(original, second.run)
            figures[f"{time}-{name}-messages"] = draw_first_messages(original, second.run)
            values.setdefault(f"{name} twin", second.values.tolist())
    if out is not None:
        for name, figure in figures.items():
            save_figure(figure, folder / name)
    return Paper(claims, figures, values, None if out is None else folder)
