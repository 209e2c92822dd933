"""The result of an audit: its fields, its JSON, its table and its text."""

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...basics.by_agent import ByAgent
from ...basics.errors import InputError
from ...basics.layout import Section
from ...basics.phrases import option
from ...basics.results import Presentable, json_numbers
from .audit_wording import audit_sections
from .epsilon import PrivacyLoss
from .verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Audit(Verdict, Presentable):
    """Who can learn what.

    Wherever agents are keys, your own nodes will do too: ``grades[6]`` is ``grades["6"]``.

    Attributes
    ----------
    grades
        For each agent that is not curious: "exposed", "estimated", "hidden", "no leak found" or
        "undecided". For an eavesdropper, these are the grades if it has the secret settings.
    assumptions
        What the verdict rests on: a sentence under each of some short keys, which stay the same.
    decided
        False if the audit cannot decide. ``exposed`` and ``sums`` are then None.
    exposed, sums, combinations, reasons
        The agents whose values are learnt exactly, the groups whose sums are, any other learnt
        combinations of values, and a reason for each exposed agent and each sum.
    spread, bits
        For each agent, the share of the observer's uncertainty that remains, from 0 to 1, and the
        same as mutual information. Neither holds for an agent whose grade is "undecided".
    blind
        For an eavesdropper who lacks the secret settings, its own ``exposed`` and ``spread``.
    exposure, draws
        Where chance decides the structure, the share of the draws in which each agent is exposed.
    functions
        Where agents hold rows, what is learnt of each agent and group.
    survey
        With no observer, the network's weak points.
    epsilon, mu, published_epsilon, calibrated, average_error
        The results of ``delta`` and of ``calibrate``.
    epsilon_options
        The ``rounds`` and ``settings`` that a run must be given for a finite ε to hold.
    matrix, measured
        The results of ``each_curious`` and of ``measure``.
    horizon, warning, notes
        The rounds examined, why the verdict fails for these values if it does, and other remarks.

    Methods
    -------
    to_dict, to_frame, figure
        The command's JSON, a table with a row for each agent, and the matrix as a heat map.

    Other members are internal, and may change.
    """

    @property
    def bits(self) -> dict[str, float] | None:
        """The mutual information that each spread stands for."""
        if self.spread is None:
            return None
        spreads = self.spread.items()
        return ByAgent({name: math.log2(1 / left) if left else math.inf for name, left in spreads})

    @property
    def epsilon(self) -> dict[str, float] | None:
        """Each agent's ε, or None if it was not asked for or cannot be computed."""
        return None if self._loss is None else ByAgent(self._loss.epsilon)

    @property
    def mu(self) -> dict[str, float] | None:
        """How far each agent's change moves the view, in standard deviations of its noise."""
        return None if self._loss is None else ByAgent(self._loss.mu)

    @property
    def _loss(self) -> PrivacyLoss | None:
        """The account of ε if it has figures. Those of a matrix are in its rows."""
        if self.account is None or self.account.obstacle or self.table is not None:
            return None
        return self.account

    @property
    def epsilon_options(self) -> dict[str, Any] | None:
        """The keywords for ``simulate`` that give the run that a finite ε is for."""
        fixed_run = self.account and self.account.fixed_run
        return None if fixed_run is None else fixed_run.options()

    @property
    def calibrated(self) -> float | None:
        """The least value of the calibrated setting that meets the target, if there is one."""
        return self.calibration.value if self.calibration else None

    @property
    def average_error(self) -> float | None:
        """By how much the calibrated noise moves the average, as a standard deviation."""
        return self.calibration.average_error if self.calibration else None

    @property
    def matrix(self) -> dict[str, dict[str, float] | None] | None:
        """The spreads, or ε, by curious agent and then by the agent that it observes."""
        if self.table is None:
            return None
        return ByAgent({name: row and ByAgent(row) for name, row in self.table.rows.items()})

    def figure(self) -> "Figure":
        """Draw the matrix as a heat map."""
        if self.table is None:
            each_curious = option("each_curious", True)
            raise InputError("the figure is of the matrix. Ask for it with " + each_curious + ".")
        return self.table.figure()

    def sections(self) -> list[Section]:
        return audit_sections(self)

    def graded(self) -> str:
        """The verdict in a few words, with an eavesdropper's two cases named."""
        if not self.decided:
            return "cannot decide"
        return "; ".join(
            f"{case.condition}: {case.summary()}" if case.condition else case.summary()
            for case in self.cases()
        )

    def to_dict(self) -> dict[str, Any]:
        data: dict[str, Any] = {
            "decided": self.decided,
            "grades": self.grades,
            "assumptions": {key: str(text) for key, text in self.assumptions.items()},
            "advice": [str(advice.text) for advice in self.advice],
            "exposed": self.exposed,
            "sums": self.sums,
            "combinations": self.combinations,
            "reasons": self.reasons,
            "method": self.method,
            "horizon": self.horizon,
            "notes": [str(note) for note in self.notes],
        }
        if self.warning is not None:
            data["warning"] = str(self.warning)
        if self.spread is not None:
            data |= {"spread": self.spread, "bits": _for_json(self.bits)}
        if self.functions is not None:
            data["functions"] = self.functions
        if self.blind is not None:
            data["blind"] = self.blind._asdict() | {"grades": self.cases()[0].grades}
        if self.exposure is not None:
            data |= {"exposure": self.exposure, "draws": self.draws}
        if self.survey is not None:
            data["survey"] = self.survey.to_dict()
        return data | self._epsilon_data()

    def _epsilon_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {}
        if self.asked_epsilon:
            data["epsilon"] = _for_json(self.epsilon)
            data["mu"] = _for_json(self.mu)
            data["published_epsilon"] = self.published_epsilon
        if self.account is not None:
            data["epsilon_options"] = self.epsilon_options
        if self.calibration is not None:
            data |= {"calibrated": self.calibrated, "average_error": self.average_error}
            data["preventing"] = self.calibration.preventing
        if self.matrix is not None:
            data["matrix"] = {name: _for_json(row) for name, row in self.matrix.items()}
        if self.measured is not None:
            data["measured"] = self.measured.to_dict()
        return data

    def table_rows(self) -> Iterator[dict[str, Any]]:
        """A row for each agent that is not curious; in a matrix, for each pair."""
        if self.table is not None:
            key = "epsilon" if self.table.of_epsilon else "spread"
            for observer, row in self.table.rows.items():
                for agent, number in (row or {}).items():
                    yield {"observer": observer, "agent": agent, key: number}
            return
        columns: dict[str, Mapping[str, Any] | None] = {
            "spread": self.spread,
            "bits": self.bits,
            "blind_verdict": self.cases()[0].grades if self.secret_keys else None,
            "blind_spread": self.blind and self.blind.spread,
            "exposure": self.exposure,
            "epsilon": self.epsilon,
            "mu": self.mu,
            "measured_spread": self.measured and self.measured.spread,
            "epsilon_at_least": self.measured and self.measured.epsilon_at_least,
        }
        filled = {key: column for key, column in columns.items() if column}
        for name, grade in self.grades.items():
            cells = {key: column.get(name) for key, column in filled.items()}
            yield {"agent": name, "verdict": grade, **cells}


def _for_json(numbers: dict[str, float] | None) -> dict[str, float | None] | None:
    if numbers is None:
        return None
    return {name: json_numbers(number) for name, number in numbers.items()}
