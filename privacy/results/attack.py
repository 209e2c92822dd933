"""What an attack found, and how that is put into words.

A value is *recovered* if the views fix it up to a tiny, bounded error. It is *estimated* if noise
remains, and then it has a 95% error bar.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...basics.arrays import Floats, Ints
from ...basics.by_agent import ByAgent
from ...basics.layout import Lines, Section, labelled, sentences
from ...basics.phrases import option, placeholder
from ...basics.results import Presentable, format_numbers, json_numbers, squeeze_scalars
from ...basics.text import counted, printable
from ...network.topology import Topology
from .phrasing import and_list, capitalised, name_agents, name_secrets
from .verdict import Advice

RECOVERED_WITHIN = 1e-5
"""A value counts as recovered if its error bound is below this share of the numbers' scale.

Five digits are a rough choice. A much tighter one would reject what a run that stops at the default
tolerance gives away, and a much looser one would take weak noise for none.
"""
BOUND_DEVIATIONS = 6
"""A bound on an error is this many standard deviations. Normal noise exceeds it twice in 1e9."""

_MOST_LISTED = 8
_MOST_TERMS = 8
"""So many values or sums, and terms of a formula, keep a summary easy to scan."""
_VALUES_FOR_SCALE = 100
"""The first values are enough to tell the scale of all, and a million would take long."""
_MOST_DIGITS = 8
_INVISIBLE_ERROR = 1e-8
"""Values are shown with up to eight digits, in which a smaller relative error would not show."""
_UNCERTAIN_DIGITS = 2
"""A value is shown with about this many digits beyond those that its error leaves certain."""


class GroupSum(NamedTuple):
    """The sum of these agents' values, with a bound on its error."""

    agents: list[str]
    value: Any
    error: float


class Combination(NamedTuple):
    """The value of Σ weight · value, with a bound on its error.

    ``weights`` is by agent. A column of a vector is written ``agent#2``, counting from 1.
    """

    weights: dict[str, float]
    value: float
    error: float


@dataclass(eq=False, repr=False)
class Attack(Presentable):
    """What an attack computed from views.

    What is missing here was not found. Only ``audit`` and ``twin`` show that it is hidden.

    Attributes
    ----------
    recovered
        The values that the views fix, by agent: floats, or arrays for vectors. Here and in the next
        two, an agent's name is text, and the node ``6`` finds the agent ``"6"``.
    estimates
        The values that the views only narrow down, by agent.
    errors
        A bound for each recovered value, and a 95% error bar for each estimate.
    sums
        The sums of groups, each with its ``agents``, its ``value`` and a bound on its ``error``.
    combinations
        What else follows, such as one column of a vector, with ``weights`` in place of ``agents``.
    decided
        False if the attack could not finish: the view is too short, or no formula applies.
    notes
        Sentences on how the results were found, and on what they assume.

    Methods
    -------
    to_dict()
        Give what ``edgeveil attack --json`` prints.
    to_frame()
        Give the recovered and the estimated values as a pandas DataFrame.

    Other members are internal, and may change.
    """

    recovered: dict[str, Any] = field(default_factory=ByAgent[Any])
    sums: list[GroupSum] = field(default_factory=list[GroupSum])
    estimates: dict[str, Any] = field(default_factory=ByAgent[Any])
    errors: dict[str, float] = field(default_factory=ByAgent[float])
    notes: list[str] = field(default_factory=list[str])
    decided: bool = True
    combinations: list[Combination] = field(default_factory=list[Combination])
    observers: str = "the observer"
    """Who attacked, as the subject of a sentence."""
    secrets_lacking: Sequence[str] = ()
    """The secret settings that the attacker was not given."""
    secrets_known: Sequence[str] = ()
    """Those that an eavesdropper was given. Curious agents always have them, so none are listed."""
    premises: Sequence[str] = ()
    """What else the attacker was given, in words that follow "given"."""
    exposed_with_secret: Sequence[str] = ()
    """The agents whose values only the lacking secret still protects."""
    unestimated: Sequence[str] = ()
    """The agents of whom the attack gives neither a value nor an estimate."""
    why_no_estimate: str | None = None
    advice: list[Advice] = field(default_factory=list[Advice])

    def __post_init__(self) -> None:
        self.recovered = ByAgent(self.recovered)
        self.estimates = ByAgent(self.estimates)
        self.errors = ByAgent(self.errors)

    @property
    def condition(self) -> str:
        """Which of an eavesdropper's cases this is, such as "without the secret epsilon1"."""
        cases = (("with", self.secrets_known), ("without", self.secrets_lacking))
        return " but ".join(f"{word} {name_secrets(keys)}" for word, keys in cases if keys)

    def add_values(
        self, topology: Topology, agents: Ints, rows: Floats, errors: Floats, *, exact: bool
    ) -> None:
        """Add these agents' rows and errors: as recovered if ``exact``, and else as estimates."""
        names = topology.named(agents)
        values: list[Any] = rows[:, 0].tolist() if rows.shape[1] == 1 else list(rows)
        destination = self.recovered if exact else self.estimates
        destination.update(zip(names, values, strict=True))
        self.errors.update(zip(names, errors.tolist(), strict=True))

    def add_sum(self, topology: Topology, agents: Ints, row: Floats, error: float) -> None:
        self.sums.append(GroupSum(topology.named(agents), squeeze_scalars(row), float(error)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "recovered": {name: json_numbers(value) for name, value in self.recovered.items()},
            "sums": [
                {**group._asdict(), "value": json_numbers(group.value)} for group in self.sums
            ],
            "estimates": {name: json_numbers(value) for name, value in self.estimates.items()},
            "errors": {name: json_numbers(error) for name, error in self.errors.items()},
            "combinations": [combination._asdict() for combination in self.combinations],
            "decided": self.decided,
            "notes": [str(note) for note in self.notes],
            "secrets_lacking": list(self.secrets_lacking),
            "secrets_known": list(self.secrets_known),
            "exposed_with_secret": list(self.exposed_with_secret),
            "why_no_estimate": self.why_no_estimate,
            "advice": [str(advice.text) for advice in self.advice],
        }

    def table_rows(self) -> Iterator[dict[str, Any]]:
        for result, values in (("recovered", self.recovered), ("estimated", self.estimates)):
            for name, value in values.items():
                yield {"agent": name, "result": result, "value": value, "error": self.errors[name]}

    def sections(self) -> list[Section]:
        title = f"What {self.observers} worked out {self.condition}".rstrip()
        if self.premises:
            title += f", given {and_list(self.premises)}"
        return [
            Section(title, self.findings()),
            *self._with_secret_sections(),
            *sentences("Why, and what this assumes", map(capitalised, self.notes)),
            *sentences("What to do", (advice.text for advice in self.advice)),
        ]

    def _with_secret_sections(self) -> list[Section]:
        """Say whom the lacking secret would expose, and how to see that."""
        names = self.exposed_with_secret
        if not names or not self.secrets_lacking:
            return []
        how = "add " + option("know", dict.fromkeys(self.secrets_lacking, placeholder("V")))
        if len(names) > 1:
            one_value = option("know_value", {placeholder("AGENT"): placeholder("V")})
            how += ". Knowing one of those agents' values gives the secret away too: " + one_value
        title = f"With {name_secrets(self.secrets_lacking)}, which all agents share"
        exposed = f"{name_agents(names)} would be recovered"
        return [Section(title, [("Exposed", exposed), ("To try it", how)])]

    def lines(self) -> Lines:
        return [*self.findings(), *(("Why", note) for note in self.notes)]

    def findings(self, most: int = _MOST_LISTED, estimates: bool = True) -> Lines:
        """Give the summary's lines without the notes, with up to ``most`` results of a kind."""
        lines = self.exact_lines(most)
        if estimates and self.estimates:
            lines.append(("Estimated", self._list_values(self.estimates, most)))
        return lines + self.open_lines()

    def exact_lines(self, most: int) -> Lines:
        """Give the lines on what the attack computed exactly."""
        # An attack that finds nothing proves nothing, so the words speak of this attack only.
        recovered = "nobody, by this attack"
        if self.recovered:
            recovered = self._list_values(self.recovered, most)
        return [("Recovered", recovered), *labelled("Learnt", self._joint_findings(most))]

    def open_lines(self) -> Lines:
        """Give the lines on what the attack leaves open."""
        lines: Lines = []
        if self.why_no_estimate:
            agents = name_agents(self.unestimated)
            lines.append(("No estimate", f"of {agents}: {self.why_no_estimate}"))
        if not self.decided:
            lines.append(("Cannot decide", "whether more leaks"))
        return lines

    def _joint_findings(self, most: int) -> Iterator[str]:
        """Say what was computed of several values together."""
        for agents, value, error in self.sums[:most]:
            group = name_agents(agents)
            yield f"the sum of {group} = {format_with_error(value, error)}"
        if len(self.sums) > most:
            yield f"and {counted(len(self.sums) - most, 'more sum')}"
        for weights, value, error in self.combinations[:most]:
            yield f"{format_combination(weights)} = {format_with_error(value, error)}"
        if len(self.combinations) > most:
            yield f"and {counted(len(self.combinations) - most, 'more combination')}"
        yield from explain_combinations([terms.weights for terms in self.combinations[:most]])

    def _list_values(self, values: dict[str, Any], most: int) -> str:
        """Write ``agent 1 = 3.5, agent 2 = 4 ± 0.1 and 7 more``."""
        scale = max(float(np.abs(values[name]).max()) for name in islice(values, _VALUES_FOR_SCALE))
        listed = ", ".join(
            f"agent {printable(name)} = "
            + format_with_error(values[name], self.errors[name], scale)
            for name in islice(values, most)
        )
        remainder = f" and {len(values) - most:,} more" if len(values) > most else ""
        return listed + remainder


def format_combination(weights: Mapping[str, float | None]) -> str:
    """Write a combination's first terms, as in ``+1·x[a] -0.5·x[b]``. A weight of None is ``?``."""
    terms: list[str] = []
    for name, weight in islice(weights.items(), _MOST_TERMS):
        factor = "?" if weight is None else f"{weight:+.4g}"
        terms.append(f"{factor}·x[{name}]")
    if len(weights) > _MOST_TERMS:
        terms.append("...")
    return " ".join(terms)


def explain_combinations(combinations: Sequence[Mapping[str, Any]]) -> list[str]:
    """Give a line that explains the notation of these combinations, or none if there are none."""
    if any("#" in name for terms in combinations for name in terms):
        return ["(x[a#2] is the second column of agent a's value)"]
    return ["(x[a] is the value of agent a)"] if combinations else []


def format_with_error(value: Any, error: float, scale: float = 0.0) -> str:
    """Write a value with the digits that its error justifies, and with the error if that shows.

    ``scale`` is the size of the values beside it. Next to those, 2e-13 ± 1e-12 is simply 0.
    """
    if not np.ndim(value) and abs(value) <= error <= _INVISIBLE_ERROR * scale:
        return "0"
    if error <= _INVISIBLE_ERROR * np.abs(value).min() or not error:
        return format_numbers(value, _MOST_DIGITS)
    certain_digits = np.log10(max(float(np.abs(value).max()), error) / error)
    digits = int(np.clip(certain_digits + _UNCERTAIN_DIGITS, _UNCERTAIN_DIGITS, _MOST_DIGITS))
    return f"{format_numbers(value, digits)} ± {error:.2g}"
