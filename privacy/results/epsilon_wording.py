"""Put an audit's ε, its calibration and its measurement into words.

An ε holds only under conditions, so its title names them all: the observer, the run and the values.
"""

import math
from collections.abc import Mapping

from ...basics.layout import Lines, Section
from ...basics.phrases import joined, option
from ...basics.text import counted, printable
from .epsilon import Calibration, PrivacyLoss, rounded_up
from .grades import HIDDEN_FROM
from .measurement import Measurement
from .phrasing import and_list, capitalised, name_agents, name_secrets, percent, percent_range
from .verdict import Verdict

_MOST_FIGURES = 5
"""So many different figures get a line each. ``--json`` has them all."""


def epsilon_sections(verdict: Verdict) -> list[Section]:
    """The sections on ε and on attacks by experiment, if either was asked for."""
    sections: list[Section] = []
    if (loss := verdict.account) is not None:
        sections.append(Section(epsilon_title(verdict, loss), _epsilon_lines(verdict, loss)))
    if verdict.measured is not None:
        sections.append(_measurement_section(verdict, verdict.measured))
    return sections


def _name_observer(verdict: Verdict) -> str:
    secret = f" with {name_secrets(verdict.secret_keys)}" if verdict.secret_keys else ""
    return verdict.observers + secret


def epsilon_title(verdict: Verdict, loss: PrivacyLoss) -> str:
    """Say against whom the figures hold, and under which conditions."""
    parts = [f"Differential privacy against {_name_observer(verdict)}"]
    if (run := loss.fixed_run) is None:
        return parts[0]
    if verdict.warning:
        parts.append("for real numbers only and not for these values with few digits")
    if loss.step is not None:
        parts.append(f"for changes of the rounded values by whole steps of {loss.step:g}")
    if loss.given_structure:
        parts.append("given who happened to hear whom")
    if loss.rounds and loss.stored_rounds and loss.rounds < loss.stored_rounds:
        parts.append(
            f"in only the first {loss.rounds:,} of this run's {loss.stored_rounds:,} rounds"
        )
    elif run.options():
        parts.append(f"in {'this' if loss.stored_rounds else 'a'} run with " + run.flags())
    return joined(", ", parts)


def _epsilon_lines(verdict: Verdict, loss: PrivacyLoss) -> Lines:
    lines: Lines = []
    if verdict.calibration is not None:
        lines += _calibration_lines(verdict.calibration)
    if verdict.table is not None:
        lines += verdict.table.epsilon_lines(loss)
    else:
        lines += _infinite_lines(loss) + _finite_lines(loss)
    if loss.obstacle:
        lines.append(("Cannot decide", capitalised(loss.obstacle)))
    if verdict.published_epsilon is not None:
        bound = f"ε ≤ {rounded_up(verdict.published_epsilon)} with δ = 0"
        lines.append(("Published", f"{bound}. That is its authors' bound, and not checked here."))
    lines.append(("Meaning", _meaning(loss)))
    if loss.ends_early and loss.fixed_run:
        further = "The audit stopped before the run would have. " + option("horizon")
        lines.append(("Rounds", further + " examines more of them."))
    return lines


def _name_changed(names: list[str], loss: PrivacyLoss) -> str:
    return f"a move between {name_agents(loss.swapping)}" if loss.swapping else name_agents(names)


def _infinite_lines(loss: PrivacyLoss) -> Lines:
    names = [name for name, epsilon in loss.epsilon.items() if epsilon == math.inf]
    if not names:
        return []
    label = "At worst, no finite ε" if loss.at_worst else "No finite ε"
    at_worst = "in the worst case, " if loss.at_worst else ""
    return [(label, f"for {_name_changed(names, loss)}: {at_worst}{loss.why_infinite}")]


def _finite_lines(loss: PrivacyLoss) -> Lines:
    """The largest ε comes first. Agents with the same figure share a line."""
    names_by_figure: dict[str, list[str]] = {}
    for name in sorted(loss.epsilon, key=loss.epsilon.__getitem__, reverse=True):
        if math.isfinite(loss.epsilon[name]):
            names_by_figure.setdefault(rounded_up(loss.epsilon[name]), []).append(name)
    position = {name: index for index, name in enumerate(loss.epsilon)}
    figures = list(names_by_figure)
    # The last line's bound also holds for everyone with a lower figure.
    for figure in figures[_MOST_FIGURES:]:
        names_by_figure[figures[_MOST_FIGURES - 1]] += names_by_figure.pop(figure)
    return [
        (
            "ε = 0" if figure == "0" else f"ε ≤ {figure}",
            f"for {_name_changed(sorted(names, key=position.__getitem__), loss)}",
        )
        for figure, names in names_by_figure.items()
    ]


def _meaning(loss: PrivacyLoss) -> str:
    delta, sensitivity, swap = loss.adjacency
    amount = f"{sensitivity:g}" if loss.step else f"up to {sensitivity:g}"
    change = f"one agent's value changed by {amount}"
    if swap:
        change = f"an amount of {amount} moved from one of the two values to the other"
    return (
        f"ε, at δ = {delta:g}, bounds how well the observer can tell whether {change}, even if it "
        f"knows all other values. Smaller is more private. {loss.accuracy}"
    ).rstrip()


def _calibration_lines(calibration: Calibration) -> Lines:
    key = printable(calibration.key)
    target = f"ε ≤ {calibration.epsilon:g}"
    if calibration.value is None:
        preventing = name_agents(calibration.preventing)
        return [("Not reached", f"No {key} was found that gives {target} to {preventing}.")]
    cost = (
        f"In {counted(calibration.rounds, 'round')}, that noise gives the average an error with a "
        f"standard deviation of {calibration.average_error or 0:.3g}."
    )
    return [
        ("Calibrated", f"{key} = {calibration.value:.7g} is the least that gives {target}."),
        ("Cost", cost),
    ]


def _measurement_section(verdict: Verdict, measured: Measurement) -> Section:
    title = (
        f"What {_name_observer(verdict)} learnt by experiment, in {measured.trials:,} simulated "
        f"runs of {counted(measured.rounds, 'round')} with fresh random noise"
    )
    lines = _measured_spread_lines(measured.spread)
    if measured.epsilon_at_least is not None:
        swapping = verdict.account.swapping if verdict.account else ()
        lines.append(("Measured ε", _measured_epsilon(measured.epsilon_at_least, list(swapping))))
    lines.append(("No proof", "What these attacks did not find may leak all the same."))
    return Section(title, lines)


def _measured_spread_lines(spread: Mapping[str, float]) -> Lines:
    close = sorted((name for name in spread if spread[name] < HIDDEN_FROM), key=spread.__getitem__)
    others = [name for name in spread if spread[name] >= HIDDEN_FROM]
    lines: Lines = []
    if close:
        shares = percent_range([spread[name] for name in close])
        lines.append(("Estimated", f"{name_agents(close)}: {shares} of the uncertainty remains"))
    if others:
        least = percent(min(spread[name] for name in others))
        remains = f"under the attacks tried, at least {least} of the uncertainty remains"
        lines.append(("No leak found", f"{name_agents(others)}: {remains}"))
    return lines


def _measured_epsilon(bounds: Mapping[str, float], swapping: list[str]) -> str:
    """Lower bounds are rounded down, so that "exceeds" stays true."""
    figures = [
        f"{math.floor(100 * bounds[name]) / 100:g} for {name_agents(swapping or [name])}"
        for name in sorted(bounds, key=bounds.__getitem__, reverse=True)
        if bounds[name]
    ]
    if not figures:
        return "The attacks showed no ε above 0."
    return f"With 95% confidence, ε exceeds {and_list(figures, _MOST_FIGURES)}."
