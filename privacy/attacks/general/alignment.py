"""Line the numbers in the views up with those of the observer's trace.

The trace lists every number that the code sends, one *row* of ``Trace.sent`` each. For each row
that the observer can read, this module finds the number that was really seen. The difference
between the two is the *surprise*, which comes from the values and draws that the observer does not
know. Messages that do not match the trace in their links or lengths contradict the code.

A row is *constant* if it depends on no secret, and *encrypted* if it is under a Paillier key.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....agents.blocks import Paillier
from ....basics.arrays import Bools, Floats, Ints
from ....basics.errors import InputError
from ....basics.phrases import option
from ....network.messages import Messages
from ...tracing.trace import SEALED, SeenNumbers, SentNumbers, Trace
from ...tracing.traced import Undecidable
from ..pooled_views import PooledViews
from .observed_timing import sending_times

_DECRYPTION_S = 5e-5
"""About what one ciphertext under a key of 256 bits takes. No clock is read, so results repeat."""
_CIPHERTEXT_BYTES = 96
"""The length of such a ciphertext, with the public key that it carries."""
_DECRYPTION_EXPONENT = 2.3
"""Roughly how the time grows with the length: a modular power costs between its square and cube."""
_CONSTANT_WITHIN = 1e-9
"""A constant may differ by this share. That is far above rounding, and below any real change."""
_MESSAGE_BITS = 32
"""A link and a message's number within a round are packed into one key, with this room for each."""


class ContradictionError(InputError):
    """The view cannot have come from the code that was given."""


def contradiction_error(
    pooled: PooledViews, round: int, what: str = "a number that is not what"
) -> ContradictionError:
    """Make the error that says: this round has ``what`` the code could send."""
    return ContradictionError(
        f"the views contradict the code of {pooled.deployment.protocol.name}: round {round} has "
        f"{what} it could send. Supply the code, and any file that it reads, as they were in the "
        "run; check " + option("know") + " too."
    )


class AlignedView(NamedTuple):
    """Which rows of a trace the views hold, and how far each lies from what was traced."""

    seen: SeenNumbers
    surprises: Floats
    """For each row: the number seen minus the number traced, or 0 if it is not seen."""
    peaks: Floats
    """The largest number of each round, seen or traced, which sets the scale of its rounding."""
    unopened_from: int | None
    """The round from which opening ciphertexts would have taken too long."""


def align_views(pooled: PooledViews, trace: Trace, decryption_budget_s: float) -> AlignedView:
    """Find the number seen for each readable row, or raise a ``ContradictionError``."""
    sent = trace.sent
    is_encrypted = sent.locks >= 0
    is_constant = sent.nodes < 0
    readable = _usable_rows(pooled, trace)
    # What is encrypted has been scaled up, and says nothing of the rounding elsewhere.
    sets_peak = ~is_constant & ~is_encrypted
    first_rows = np.searchsorted(sent.rounds, np.arange(trace.rounds + 1))
    observed = np.full(len(sent.links), np.nan)
    peaks = np.zeros(trace.rounds)
    decryptor = _Decryptor(pooled, decryption_budget_s)
    unopened_from: int | None = None
    for round, messages in pooled.by_round(trace.rounds):
        rows: Ints = np.arange(int(first_rows[round]), int(first_rows[round + 1]))
        peaks[round] = np.abs(sent.values[rows]).max(initial=0, where=sets_peak[rows])
        rows = rows[readable[rows]]
        encrypted_rows = rows[is_encrypted[rows]]
        if len(encrypted_rows) and decryptor.is_out_of_time:
            rows = rows[~is_encrypted[rows]]
            unopened_from = unopened_from or round
        elif len(encrypted_rows):
            messages = decryptor.decrypt(messages, sent, encrypted_rows)
        links, carried = _one_copy_each(pooled, messages)
        observed[rows] = _numbers_for_rows(sent, rows, links, carried)
        matched = np.isfinite(observed[rows]).sum() == len(rows) == np.isfinite(carried).sum()
        # The last round of a run that failed may be only half there.
        if not matched and round < pooled.rounds - 1 and np.isfinite(sent.values[rows]).all():
            raise contradiction_error(pooled, round, "other messages than")

    seen = np.isfinite(observed)
    surprises = np.where(seen, observed - sent.values, 0)
    differs = np.abs(surprises) > _CONSTANT_WITHIN * np.abs(sent.values)
    wrong_constants = np.flatnonzero(seen & is_constant & differs)
    if len(wrong_constants):
        raise contradiction_error(pooled, int(sent.rounds[wrong_constants[0]]))
    np.maximum.at(peaks, sent.rounds[seen & sets_peak], np.abs(observed[seen & sets_peak]))
    return AlignedView(seen, surprises, peaks, unopened_from)


def _usable_rows(pooled: PooledViews, trace: Trace) -> Bools:
    """Mark the rows that the views hold in a readable form, and that are worth reading."""
    sent = trace.sent
    is_own = pooled.visibility.curious[pooled.topology.senders[sent.links]]
    # An encrypted constant tells nothing, and nor does what a curious agent has encrypted itself.
    # The trace's rounding of such a large, known number would only pass for a contradiction.
    is_no_news = (sent.locks >= 0) & ((sent.nodes < 0) | is_own)
    # A tap hears a sealed message that is lost, but its receiver has never opened it.
    is_unopened = (sent.locks == SEALED) & ~sent.delivered & ~is_own
    return trace.read_by(pooled.visibility) & ~is_no_news & ~is_unopened


def _one_copy_each(pooled: PooledViews, messages: Messages) -> tuple[Ints, Floats]:
    """Give the links and the numbers of a round's readable messages, by link and then by time.

    Repeats and overlapping views give several copies of a message. The one that shows most is kept.
    """
    times = sending_times(pooled, messages)
    readable = np.isfinite(messages.values)
    order = np.lexsort((-readable.sum(axis=1), times, messages.links))
    order = order[readable[order, 0]]
    is_new_link = np.diff(messages.links[order], prepend=-1) != 0
    is_new_time = np.diff(times[order], prepend=0) != 0
    first_copies = order[is_new_link | is_new_time]
    return messages.links[first_copies], messages.values[first_copies]


def _numbers_for_rows(sent: SentNumbers, rows: Ints, links: Ints, carried: Floats) -> Floats:
    """Pick from a round's messages the number for each of its rows, or NaN where none fits."""
    numbers = np.full(len(rows), np.nan)
    # Sorted by these keys, the traced messages are in the same order as those that were seen.
    keys = sent.links[rows].astype(np.int64) << _MESSAGE_BITS | sent.messages[rows]
    keys, message_of_row = np.unique(keys, return_inverse=True)
    if not np.array_equal(keys >> _MESSAGE_BITS, links):
        return numbers
    # Sealed numbers have negative places. Once opened, they stand before those in the clear.
    opened_counts = np.bincount(message_of_row, sent.places[rows] < 0).astype(np.int64)
    columns = sent.places[rows] + opened_counts[message_of_row]
    fits = columns < carried.shape[1]
    numbers[fits] = carried[message_of_row[fits], columns[fits]]
    return numbers


class _Decryptor:
    """Opens the ciphertexts under the curious agents' keys, and counts the time that this takes."""

    def __init__(self, pooled: PooledViews, budget_s: float) -> None:
        self._pooled = pooled
        self._remaining_s = budget_s
        self._key_pairs: dict[int, Paillier] = {}

    @property
    def is_out_of_time(self) -> bool:
        return self._remaining_s < 0

    def decrypt(self, messages: Messages, sent: SentNumbers, rows: Ints) -> Messages:
        """Give the messages with the numbers in place of the ciphertexts of these rows."""
        if messages.ciphertexts is None:
            return messages
        longest = max(len(ciphertext or b"") for ciphertext in messages.ciphertexts)
        slowdown = (longest / _CIPHERTEXT_BYTES) ** _DECRYPTION_EXPONENT
        self._remaining_s -= len(rows) * _DECRYPTION_S * slowdown
        key_owners = dict(zip(sent.links[rows].tolist(), sent.locks[rows].tolist(), strict=True))
        values = messages.values.copy()
        for index in np.flatnonzero(np.isin(messages.links, list(key_owners))).tolist():
            key_pair = self._key_pair(key_owners[messages.links[index]])
            values[index, 0] = key_pair.decrypt(messages.ciphertexts[index])
        return replace(messages, values=values)

    def _key_pair(self, agent: int) -> Paillier:
        """Get a curious agent's keys back, by starting it again on the same draws."""
        if agent not in self._key_pairs:
            attributes: dict[str, object] = self._pooled.restart_agent(agent).protocol.__dict__
            key_pairs = [value for value in attributes.values() if isinstance(value, Paillier)]
            if len(key_pairs) != 1:
                raise Undecidable("each agent must have one pair of keys, made in start()")
            self._key_pairs[agent] = key_pairs[0]
        return self._key_pairs[agent]
