"""What all verifiers share: comparing a log's messages and states with recomputed ones.

A *verifier* runs a protocol again, round by round, with the draws and deliveries in a log. It
raises ``Mismatch`` at the first message or state that differs from the log's.

A protocol is *portable* if it is built in and uses only operations that IEEE 754 fixes to the bit.
It must match exactly. Any other may differ by rounding, since another machine's powers and matrix
products can differ in their last bits.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...agents.inspection import rounding_depends_on_platform
from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import RunError
from ...basics.results import format_numbers
from ...network.ciphers import link_key
from ...network.messages import Columns, Messages, pad_columns
from ...network.segments import Segment
from ...records.views import decrypt_messages
from ..planning.plan import Plan

_ROUNDING_SHARE = 1e-13
"""A difference up to this share of the largest number so far passes for rounding. It is some 450
units in the last place, a rough choice. Much less would fail honest logs from other machines, and
much more would let a changed protocol pass."""
_ROUNDING_GROWTH_DIVISOR = 10
"""Rounding errors add up like a random walk, so the allowance grows by √rounds over this. The size
is rough: it doubles the allowance after 100 rounds."""
_ROUND_TRIP_DIGITS = 17
"""This many significant digits tell any two floats apart."""


class Mismatch(Exception):
    """The first place where the log and the code disagree."""


class Verifier:
    """The base of the verifiers. Give ``check`` each round of the log, in order."""

    def __init__(self, plan: Plan) -> None:
        self.states: Floats = plan.values
        """The states that the code has reached."""
        self.rounding = 0.0
        """The largest difference that passed for rounding, over the largest number until then."""
        self._plan = plan
        self._topology = plan.topology
        protocol = plan.deployment.protocol
        self._portable = protocol.built_in and not rounding_depends_on_platform(protocol.kind)
        self._largest_number = 0.0
        """It stays 0 for a portable protocol, and then no difference passes for rounding."""
        self._rounds_checked = 0

    def check(self, logged: Segment) -> None:
        """Run one round again, and raise ``Mismatch`` unless it gives what the log holds."""
        raise NotImplementedError

    def differing_rows(self, logged: Floats, recomputed: Floats) -> Bools:
        """Mark the rows that differ by more than rounding may explain. NaN equals NaN here.

        Differences that pass are kept track of in ``rounding``.
        """
        differs = logged != recomputed
        if not self._portable:
            sizes = np.abs(recomputed)
            largest_here = float(sizes.max(initial=0, where=np.isfinite(sizes)))
            self._largest_number = max(self._largest_number, largest_here)
        if differs.any():
            differs &= ~(np.isnan(logged) & np.isnan(recomputed))
        if self._largest_number and differs.any():
            with np.errstate(invalid="ignore"):
                gaps = np.abs(logged - recomputed) / self._largest_number
            growth = 1 + self._rounds_checked**0.5 / _ROUNDING_GROWTH_DIVISOR
            is_rounding = differs & (gaps <= _ROUNDING_SHARE * growth)
            self.rounding = max(self.rounding, float(gaps.max(initial=0, where=is_rounding)))
            differs &= ~is_rounding
        return np.asarray(differs.any(axis=1))

    def _compare_payloads(self, logged: Messages, sent: Columns) -> None:
        """Require each logged message to have the numbers and ciphertext of its row in ``sent``."""
        if self._plan.deployment.sealed and not self._portable and logged.ciphertexts is not None:
            logged, sent = self._decrypt_both(logged, sent)
        width = max(logged.values.shape[1], sent.values.shape[1])
        logged_values = pad_columns(logged.values, width)
        sent_values = pad_columns(sent.values, width)
        differs = self.differing_rows(logged_values, sent_values)
        for logged_column, sent_column in (
            (logged.ciphertexts, sent.ciphertexts),
            (logged.integers, sent.integers),
        ):
            if logged_column is not None or sent_column is not None:
                differs |= np.not_equal(np.asarray(logged_column), np.asarray(sent_column))
        if not differs.any():
            return
        row = int(differs.argmax())
        logged_text = format_numbers(logged_values[row], _ROUND_TRIP_DIGITS)
        sent_text = format_numbers(sent_values[row], _ROUND_TRIP_DIGITS)
        if logged_text != sent_text:
            difference = f"the log has {logged_text}, and the agent would send {sent_text}"
        elif logged.ciphertexts is None:
            difference = "an integer's last digits differ"
        else:
            difference = "the ciphertext differs"
        raise self._message_mismatch(logged, row, difference)

    def _decrypt_both(self, logged: Messages, sent: Columns) -> tuple[Messages, Columns]:
        """If the ciphertexts differ, decrypt both sides, so that their numbers can be compared.

        Numbers that differ only in their last bits give wholly different ciphertexts.
        """
        if sent.ciphertexts is None or (logged.ciphertexts == sent.ciphertexts).all():
            return logged, sent
        plan = self._plan
        keys = {link: link_key(plan.seed, link) for link in set(logged.links.tolist())}
        try:
            clear_sent = decrypt_messages(replace(logged, **sent._asdict()), keys, plan.timing)
            clear_logged = decrypt_messages(logged, keys, plan.timing)
        except RunError:
            # A ciphertext that does not decrypt was altered, and is reported as differing.
            return logged, sent
        return clear_logged, Columns(clear_sent.values, clear_sent.ciphertexts, clear_sent.integers)

    def _message_mismatch(self, logged: Messages, row: int, difference: str) -> Mismatch:
        sender, receiver = self._topology.ends(int(logged.links[row]))
        return Mismatch(
            f"round {logged.rounds[row]}, message from {sender!r} to {receiver!r}: {difference}"
        )

    def _accept_states(self, logged: Segment, states: Floats) -> None:
        """Require the recomputed states after a round to be the logged ones, and keep them."""
        if states.shape != logged.states.values.shape:
            raise Mismatch(f"round {logged.start}: the states have another shape")
        self._rounds_checked = logged.stop
        differs = self.differing_rows(logged.states.values, states)
        if differs.any():
            name = self._topology.names[int(differs.argmax())]
            raise Mismatch(f"round {logged.start}: agent {name!r} reaches another state")
        self.states = states

    def _refuse_unlogged(self, logged: Segment, unlogged_links: Sequence[int] | Ints) -> None:
        """Raise ``Mismatch`` if there is any link on which the code sent what the log lacks."""
        if len(unlogged_links):
            sender, receiver = self._topology.ends(int(unlogged_links[0]))
            raise Mismatch(
                f"round {logged.start}: the message from {sender!r} to {receiver!r} is missing"
            )
