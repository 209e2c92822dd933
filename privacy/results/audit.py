"""The result of an audit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ...basics.errors import InputError
from ...basics.phrases import option
from ...basics.results import Presentable, json_numbers
from ...basics.text import comma_list, counted, printable, shortened
from .attack import format_combination, format_group
from .epsilon import Calibration, PrivacyLoss
from .grades import HIDDEN_FROM
from .matrix import LeakMatrix
from .measurement import Measurement

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_MOST_LINES = 8

Lines = list[tuple[str, str]]


class BlindVerdict(NamedTuple):
    """The verdict for an observer who lacks the secret settings. It is to first order."""

    exposed: list[str]
    spread: dict[str, float]


@dataclass(eq=False, repr=False)
class Audit(Presentable):
    """Who can learn what.

    Attributes
    ----------
    decided
        False if the audit cannot decide. ``exposed`` and ``sums`` are then None.
    exposed, sums, combinations, reasons
        The agents whose values are learnt exactly, the groups whose sums are, any other learnt
        combinations of values, and a reason for each exposed agent and each sum.
    spread, bits
        For each agent, the share of the observer's uncertainty that remains, from 0 to 1, and the
        same as mutual information.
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

    network: str
    observers: str
    method: str
    exposed: list[str] | None = None
    sums: list[list[str]] | None = None
    combinations: list[dict[str, float | None]] = field(default_factory=list[Any])
    """Other learnt combinations. A weight is None where only exact arithmetic has it."""
    reasons: list[str] = field(default_factory=list[str])
    """One for each of ``exposed``, and then one for each of ``sums``."""
    spread: dict[str, float] | None = None
    horizon: int | None = None
    survey: Any = None
    notes: list[str] = field(default_factory=list[str])
    blind: BlindVerdict | None = None
    exposure: dict[str, float] | None = None
    """Where draws decide the structure: the share of ``draws`` in which each agent is exposed."""
    draws: int = 1
    by_rule: bool = False
    """Whether the component rule decided what is learnt exactly, which it does for a whole run."""
    certain: bool = False
    """Whether the spreads are those of real numbers, and not only what one method reached."""

    warning: str | None = None
    """Why the verdict does not hold for the values that were given, if it does not."""

    functions: dict[str, list[str]] | None = None
    """Where agents hold rows: what is learnt of each agent, or of each group in braces."""
    asked_epsilon: bool = False
    account: PrivacyLoss | None = None
    published_epsilon: float | None = None
    """The authors' own bound, where there is no exact ε."""
    calibration: Calibration | None = None
    table: LeakMatrix | None = None
    measured: Measurement | None = None

    @property
    def decided(self) -> bool:
        return self.exposed is not None

    @property
    def bits(self) -> dict[str, float] | None:
        """The mutual information that each spread stands for."""
        return self.spread and {
            a: math.log2(1 / x) if x else math.inf for a, x in self.spread.items()
        }

    @property
    def epsilon(self) -> dict[str, float] | None:
        return self.account and self.account.epsilon

    @property
    def mu(self) -> dict[str, float] | None:
        return self.account and self.account.mu

    @property
    def calibrated(self) -> float | None:
        return self.calibration.value if self.calibration else None

    @property
    def average_error(self) -> float | None:
        """By how much the calibrated noise moves the average, as a standard deviation."""
        return self.calibration.average_error if self.calibration else None

    @property
    def matrix(self) -> dict[str, dict[str, float] | None] | None:
        return self.table and self.table.rows

    def figure(self) -> "Figure":
        if self.table is None:
            raise InputError("the figure is of the matrix. Ask for it with each_curious=True.")
        return self.table.figure()

    def to_dict(self) -> dict[str, Any]:
        keys = ("exposed", "sums", "combinations", "reasons", "method", "horizon", "notes")
        found = {"decided": self.decided} | {key: getattr(self, key) for key in keys}
        if self.warning is not None:
            found["warning"] = self.warning
        if self.spread is not None:
            found |= {"spread": self.spread, "bits": _for_json(self.bits)}
        if self.functions is not None:
            found["functions"] = self.functions
        if self.asked_epsilon:
            found |= {key: _for_json(getattr(self, key)) for key in ("epsilon", "mu")}
            found["published_epsilon"] = self.published_epsilon
        if self.calibration is not None:
            found |= {"calibrated": self.calibrated, "average_error": self.average_error}
            found["preventing"] = self.calibration.preventing
        if self.matrix is not None:
            found["matrix"] = {name: _for_json(row) for name, row in self.matrix.items()}
        if self.measured is not None:
            found["measured"] = self.measured.to_dict()
        if self.blind is not None:
            found["blind"] = self.blind._asdict()
        if self.exposure is not None:
            found |= {"exposure": self.exposure, "draws": self.draws}
        if self.survey is not None:
            found["survey"] = self.survey.to_dict()
        return found

    def lines(self) -> Lines:
        lines: Lines = []
        if self.survey is not None:
            lines += self.survey.lines()
        elif self.table is not None and self.exposed is not None:
            lines.append(("Exposed", comma_list(self.exposed) or "nobody whole"))
            rows = () if self.table.of_epsilon else self.table.rows.values()
            partly = [a for row in rows for a, spread in (row or {}).items() if not spread]
            if partly := [a for a in dict.fromkeys(partly) if a not in self.exposed]:
                lines.append(
                    ("In part", f"{comma_list(partly)}; " + option("curious") + " says which parts")
                )
        elif self.exposed is None or self.sums is None:
            lines.append(("Verdict", "cannot decide"))
        else:
            lines += self._learnt(self.exposed, self.sums) + self._grades()
        if self.blind is not None:
            lines.append(("Blind", f"without the secret settings: {graded(*self.blind, False)}"))
        lines += [("Warning", self.warning)] if self.warning else []
        for part in (self.account, self.calibration, self.table, self.measured):
            lines += part.lines() if part else []
        if self.published_epsilon is not None:
            bound = f"ε ≤ {self.published_epsilon:.4g}, with δ = 0"
            lines.append(("Published", f"its authors' bound, not checked here: {bound}"))
        if self.account and (bits := self.bits):
            most = max(bits, key=bits.__getitem__)
            lines += [
                ("Bits", f"at most {bits[most]:.3g} of mutual information, for agent {most}")
            ] * (bits[most] < math.inf)
        lines += [("Observer", self.observers), ("Network", self.network), ("Method", self.method)]
        return lines + [("Note", note) for note in self.notes]

    def table_rows(self) -> Iterator[dict[str, Any]]:
        """A row for each agent that there is something to say of; in a matrix, for each pair."""
        if self.table is not None:
            key = "epsilon" if self.table.of_epsilon else "spread"
            for observer, row in self.table.rows.items():
                yield from (
                    {"observer": observer, "agent": a, key: x} for a, x in (row or {}).items()
                )
            return
        measured, exposed = self.measured, set(self.exposed or ())
        columns = {
            "spread": self.spread,
            "bits": self.bits,
            "blind_spread": self.blind and self.blind.spread,
            "exposure": self.exposure,
            "epsilon": self.epsilon,
            "mu": self.mu,
            "measured_spread": measured and measured.spread,
            "epsilon_at_least": measured and measured.epsilon_at_least,
        }
        given = {key: column for key, column in columns.items() if column}
        for name in dict.fromkeys(itertools.chain(*given.values(), self.exposed or ())):
            word = "exposed" if name in exposed else self._word_for(name)
            yield {"agent": name, "verdict": word} | {
                key: each.get(name) for key, each in given.items()
            }

    def _word_for(self, name: str) -> str:
        if (spread := (self.spread or {}).get(name)) is None:
            return "not looked at" if self.decided else "cannot decide"
        if spread < HIDDEN_FROM:
            return "estimated" if spread else "exposed in part"
        return ("hidden" if self.certain else "no leak found") + " in real numbers" * bool(
            self.warning
        )

    def graded(self) -> str:
        """The verdict in a few words."""
        if self.exposed is None:
            return "cannot decide"
        words = graded(self.exposed, self.spread, self.certain)
        if self.blind is not None:
            words += f"; blind: {graded(*self.blind, False)}"
        left = len((self.blind or self).exposed or ()) < len(self.spread or ()) or not self.spread
        return words + "; in real numbers only, and these values have few digits" * bool(
            self.warning and left
        )

    def _learnt(self, exposed: list[str], sums: list[list[str]]) -> Lines:
        reasons = self.reasons[: len(exposed)]
        if len(exposed) > 3:
            texts = [f"{counted(len(exposed), 'agent')}: {comma_list(exposed)}"]
            texts.append(f"for one, agent {printable(exposed[0])}: {reasons[0]}")
        else:
            texts = [f"agent {a}: {why}" for a, why in zip(exposed, reasons, strict=True)]
        lines = [("Exposed", text) for text in texts or [self._nobody()]]
        for group, reason in zip(sums[:_MOST_LINES], self.reasons[len(exposed) :], strict=False):
            lines.append(("Sum", f"{format_group(group)}: {reason}"))
        if self.functions is not None:
            alike: dict[str, list[str]] = {}
            for who, what in self.functions.items():
                alike.setdefault("; ".join(what), []).append(shortened(who, most=40))
            return lines + [
                ("Learnt", f"of {comma_list(who)}: {what}") for what, who in alike.items()
            ]
        lines += [
            ("Learnt", format_combination(terms)) for terms in self.combinations[:_MOST_LINES]
        ]
        if more := sum(max(len(each) - _MOST_LINES, 0) for each in (sums, self.combinations)):
            lines.append(("", f"and {more:,} more; --json lists them all"))
        return lines

    def _nobody(self) -> str:
        if self.spread is None:
            return "nobody exactly; estimates were not looked for"
        if not self.spread:
            return "nobody is left: every agent is curious"
        best = min(self.spread, key=self.spread.__getitem__)
        if not self.spread[best]:
            return f"nobody whole, but a part of agent {best}'s value is"
        return (
            f"nobody exactly; the best estimate is of agent {best}, to {self.spread[best]:.2g} sd"
        )

    def _grades(self) -> Lines:
        estimated, hidden = _split(self.exposed or [], self.spread or {})
        lines = [("Estimated", _ranked(estimated))] if estimated else []
        text = "in real numbers only: " * bool(self.warning) + _ranked(hidden)
        return lines + [("Hidden" if self.certain else "No leak found", text)] * bool(hidden)


def _for_json(numbers: dict[str, float] | None) -> dict[str, float | None] | None:
    return None if numbers is None else {name: json_numbers(x) for name, x in numbers.items()}


def _split(
    exposed: list[str], spread: dict[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    ranked = sorted(set(spread) - set(exposed), key=lambda name: (spread[name], len(name), name))
    estimated = {name: spread[name] for name in ranked if spread[name] < HIDDEN_FROM}
    return estimated, {name: spread[name] for name in ranked if name not in estimated}


def _ranked(spread: dict[str, float]) -> str:
    shown = comma_list(
        [
            f"{name} to {ratio:.2g}" if ratio else f"{name} in part"
            for name, ratio in spread.items()
        ],
        most=5,
    )
    return f"{counted(len(spread), 'agent')}, in standard deviations: {shown}"


def graded(exposed: list[str], spread: dict[str, float] | None, certain: bool) -> str:
    parts = [f"{len(exposed):,} exposed"] if exposed else []
    if spread is None:
        return ", ".join([*(parts or ["nobody exposed"]), "estimates not looked for"])
    if partly := [name for name in spread.keys() - set(exposed) if not spread[name]]:
        parts.append(f"{len(partly):,} exposed in part")
    for ratios, word in zip(
        _split(exposed + partly, spread),
        ("estimated", "hidden" if certain else "with no leak found"),
        strict=True,
    ):
        if ratios:
            low, high = (f"{end(ratios.values()):.2g}" for end in (min, max))
            parts.append(
                f"{len(ratios):,} {word} ({low if low == high else f'{low} to {high}'} sd)"
            )
    return ", ".join(parts) or "nobody is left"
