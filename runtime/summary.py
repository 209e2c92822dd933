"""Put a run into words: the labelled lines that ``edgeveil run`` prints."""

import numpy as np

from ..basics.results import format_numbers
from ..basics.text import comma_list, counted, printable
from .stored_run import StoredRun

_MIN_POWER_BITS = 32
_MAX_SHOWN_BITS = 256
"""A power of two between these sizes, as a modulus often is, is shown as ``2^k``. Smaller numbers
are easy to read in digits, and larger ones would fill a line."""


def result_lines(run: StoredRun) -> list[tuple[str, str]]:
    """Give a label and a text for each line on the answer, and on how the run ended."""
    lines = _answer_lines(run)
    lines.append(("Run", _describe_outcome(run)))
    if run.stalled_at is not None:
        lines.append(("Stalled", describe_stall(run)))
    if run.failure:
        lines.append(("Failed", printable(run.failure)))
    return lines


def setup_lines(run: StoredRun) -> list[tuple[str, str]]:
    """Give the lines on what was run: the network, notes on the files, and the protocol."""
    notes = [("", note) for note in (*run.topology.notes, *run.secrets.notes)]
    return [("Network", run.topology.summary()), *notes, ("Protocol", _describe_protocol(run))]


def log_line(run: StoredRun) -> tuple[str, str]:
    """Say where the log is, and how much it keeps if that is not everything."""
    extent = "" if run.complete else f" (keeps {counted(run.record.rounds, 'round')})"
    return "Log", f"{printable(str(run.log))}{extent}"


def _answer_lines(run: StoredRun) -> list[tuple[str, str]]:
    """Give the lines on the right answer, on who is absent, and on a mean that has moved away."""
    absent = run.result.absent
    lines: list[tuple[str, str]] = []
    if run.present:
        whose = f" for the {len(run.present):,} present" if absent else ""
        answer = f"{format_numbers(run.answer)}{whose}, largest error {run.max_error:.2g}"
        lines.append(("Average" if run.answer_is_average else "Answer", answer))
        lines += _fit_lines(run)
    if absent:
        lines.append(("Absent", comma_list(run.topology.named(absent))))
    # Without rounds, part of the sum is under way, so a mean says little until the run has ended.
    has_ended = run.converged or run.failure or run.stalled_at is not None
    mean_is_meaningful = run.manifest.timing.in_step or has_ended
    if mean_is_meaningful and np.abs(run.drift).max() > run.secrets.tolerance:
        # A drift breaks the protocol's promise, while a bias is to be expected.
        label = "Drift" if run.manifest.exact and not absent else "Bias"
        mean = format_numbers(run.answer + run.drift)
        lines.append((label, f"{format_numbers(run.drift, 3)}: the states' mean is {mean}"))
    return lines


def _fit_lines(run: StoredRun) -> list[tuple[str, str]]:
    """Name a fit's response and each coefficient's column, so that a wrong model is seen."""
    if not run.fit_columns:
        return []
    *features, response = map(printable, run.fit_columns)
    coefficients = [
        f"{feature} = {format_numbers(coefficient, 6)}"
        for feature, coefficient in zip(features, run.answer_row, strict=True)
    ]
    return [("Response", response), ("Coefficients", ", ".join(coefficients))]


def _describe_outcome(run: StoredRun) -> str:
    """Say how the run ended and what it took. An inexact protocol agrees, but does not converge."""
    if run.converged:
        outcome = "converged" if run.manifest.exact else "agreed"
    else:
        outcome = "not converged" if run.stalled_at is None else "stalled"
    lost = f" ({run.result.lost:,} lost)" if run.result.lost else ""
    messages = f"{counted(run.messages, 'message')}{lost}"
    return f"{outcome} after {run.span()} and {messages}; {run.engine} engine, seed {run.seed}"


def _describe_protocol(run: StoredRun) -> str:
    """Name the protocol and its settings. A secret setting is named, but its value is not shown."""
    name = run.manifest.protocol.name
    settings = [f"{key}={setting_text(value)}" for key, value in run.manifest.settings.items()]
    settings += [f"{key} secret" for key in run.secrets.settings]
    return f"{name}: {', '.join(settings)}" if settings else name


def describe_stall(run: StoredRun) -> str:
    """Say how far apart a stalled run's states are, and since when they have come no closer."""
    lowest = format_numbers(np.nanmin(run.state_rows, axis=0), 6)
    highest = format_numbers(np.nanmax(run.state_rows, axis=0), 6)
    since = run.manifest.timing.span(run.stalled_at or 0, run.manifest.faults)
    return f"the states lie between {lowest} and {highest}, and came no closer after {since}"


def setting_text(value: object) -> str:
    """Show a setting's value briefly, such as ``0.3333``, ``true`` or ``2^64``."""
    if type(value) is int:
        if 2**_MIN_POWER_BITS <= value <= 2**_MAX_SHOWN_BITS and value.bit_count() == 1:
            return f"2^{value.bit_length() - 1}"
        if value.bit_length() > _MAX_SHOWN_BITS:
            return f"an integer of {value.bit_length():,} bits"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else printable(str(value))
