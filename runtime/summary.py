"""A run in a few labelled lines."""

from typing import TYPE_CHECKING

import numpy as np

from ..basics.results import format_numbers
from ..basics.text import comma_list, counted, printable

if TYPE_CHECKING:
    from .run import Run


def summary_of(run: "Run") -> list[tuple[str, str]]:
    manifest, result, name = run.manifest, run.result, run.answer_name
    settings = [f"{key}={setting_text(value)}" for key, value in manifest.settings.items()]
    settings += [f"{key} secret" for key in run.secrets.settings]
    lines: list[tuple[str, str]] = []
    whose = f" for the {len(run.present):,} present" if result.absent else ""
    if run.present:
        answer = f"{format_numbers(run.answer)}{whose}, largest error {run.max_error:.2g}"
        lines.append(("Average" if name.startswith("average") else "Answer", answer))
    if result.absent:
        lines.append(("Absent", comma_list(run.topology.named(result.absent))))
    # Without rounds, part of the sum is under way, so a mean says little until the run has ended.
    ended = manifest.timing.in_step or run.converged or run.failure or run.stalled_at is not None
    if ended and np.abs(run.drift).max() > run.secrets.tolerance:
        word = "Drift" if manifest.exact and not result.absent else "Bias"
        mean = format_numbers(run.answer + run.drift)
        lines.append((word, f"{format_numbers(run.drift, 3)}: the states' mean is {mean}"))
    outcome = "not converged" if run.stalled_at is None else "stalled"
    if run.converged:
        outcome = "converged" if manifest.exact else "agreed"
    lost = f" ({result.lost:,} lost)" if result.lost else ""
    messages = f"{counted(run.messages, 'message')}{lost}"
    lines.append(
        (
            "Run",
            f"{outcome} after {run.span()} and {messages}; {run.engine} engine, seed {run.seed}",
        )
    )
    if run.stalled_at is not None:
        lines.append(("Stalled", stall_of(run)))
    if run.failure:
        lines.append(("Failed", printable(run.failure)))
    lines += [
        ("Network", run.topology.summary()),
        *(("", note) for note in (*run.topology.notes, *run.secrets.notes)),
        ("Protocol", f"{manifest.protocol.name}: {', '.join(settings)}".removesuffix(": ")),
    ]
    kept = "" if run.complete else f" (keeps {counted(run.record.rounds, 'round')})"
    return [*lines, ("Log", f"{printable(str(run.log))}{kept}")]


def stall_of(run: "Run") -> str:
    ends = (format_numbers(end(run.state_rows, axis=0), 6) for end in (np.nanmin, np.nanmax))
    since = run.manifest.timing.span(run.stalled_at or 0, run.manifest.faults)
    return "the states lie between {} and {}, and came no closer after ".format(*ends) + since


def setting_text(value: object) -> str:
    if type(value) is int and 2**32 <= value <= 2**256 and value.bit_count() == 1:
        return f"2^{value.bit_length() - 1}"
    if type(value) is int and value.bit_length() > 256:
        return f"an integer of {value.bit_length():,} bits"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.4g}" if isinstance(value, float) else printable(str(value))
