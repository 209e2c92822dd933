"""Feed a log's messages and draws to the protocol's own code, and compare what it would send."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...agents.deployment import value_shape
from ...agents.dictation import DictatedDraws
from ...agents.draws import Randomness
from ...agents.factory import make_agents
from ...agents.inspection import may_round_otherwise
from ...agents.mistakes import ProtocolError
from ...basics.arrays import Bools, Floats, Ints
from ...basics.errors import RunError
from ...basics.results import format_numbers
from ...network.ciphers import link_key
from ...network.messages import Columns, Message, Messages, columns_of, pad_columns, round_slices
from ...network.presence import Presence
from ...network.segments import AGENT_CHANGES, LINK_CHANGES, PUBLIC_DRAWS, Segment
from ...records.storage import DamagedLogError
from ...records.views import decrypt_messages
from ..planning.plan import Plan
from .arrays import ArrayNetwork

_ROUNDING = 1e-13


class Mismatch(Exception):
    """The first place where the log and the code disagree."""


class Verifier:
    """Takes the rounds in order. ``states`` are those that the code has reached."""

    def __init__(self, plan: Plan) -> None:
        self.states: Floats = plan.values
        self.rounding = 0.0
        """The largest difference that passed for rounding, over the largest number until then."""
        self._plan, self._topology = plan, plan.topology
        protocol = plan.deployment.protocol
        self._portable = protocol.built_in and not may_round_otherwise(protocol.kind)
        self._largest, self._rounds = 0.0, 0

    def check(self, logged: Segment) -> None:
        raise NotImplementedError

    def _compare_columns(self, logged: Messages, sent: Columns) -> None:
        if self._plan.deployment.sealed and not self._portable and logged.ciphertexts is not None:
            logged, sent = self._unsealed(logged, sent)
        width = max(logged.values.shape[1], sent.values.shape[1])
        kept, values = pad_columns(logged.values, width), pad_columns(sent.values, width)
        differs = self.unequal(kept, values)
        for ours, theirs in (
            (logged.ciphertexts, sent.ciphertexts),
            (logged.integers, sent.integers),
        ):
            if ours is not None or theirs is not None:
                differs |= np.not_equal(np.asarray(ours), np.asarray(theirs))
        if differs.any():
            row = int(differs.argmax())
            was, now = format_numbers(kept[row], 17), format_numbers(values[row], 17)
            how = f"the log has {was}, and the agent would send {now}"
            what = (
                "an integer's last digits differ"
                if logged.ciphertexts is None
                else "the ciphertext differs"
            )
            raise self._mismatch(logged, row, what if was == now else how)

    def _unsealed(self, logged: Messages, sent: Columns) -> tuple[Messages, Columns]:
        """Numbers that differ in their last bits give wholly different ciphertexts."""
        if sent.ciphertexts is None or (logged.ciphertexts == sent.ciphertexts).all():
            return logged, sent
        plan = self._plan
        keys = {link: link_key(plan.seed, link) for link in set(logged.links.tolist())}
        try:
            ours = decrypt_messages(replace(logged, **sent._asdict()), keys, plan.timing)
            return decrypt_messages(logged, keys, plan.timing), Columns(
                ours.values, ours.ciphertexts, ours.integers
            )
        except RunError:
            return logged, sent

    def unequal(self, logged: Floats, ours: Floats) -> Bools:
        """By row. Another machine's powers and sums may differ in their last bits."""
        differs = logged != ours
        if not self._portable:
            sizes = np.abs(ours)
            self._largest = max(
                self._largest, float(sizes.max(initial=0, where=np.isfinite(sizes)))
            )
        if differs.any():
            differs &= ~(np.isnan(logged) & np.isnan(ours))
        if self._largest and differs.any():
            with np.errstate(invalid="ignore"):
                gaps = np.abs(logged - ours) / self._largest
            passing = differs & (gaps <= _ROUNDING * (1 + self._rounds**0.5 / 10))
            self.rounding = max(self.rounding, float(gaps.max(initial=0, where=passing)))
            differs &= ~passing
        return np.asarray(differs.any(axis=1))

    def _mismatch(self, logged: Messages, row: int, how: str) -> Mismatch:
        sender, receiver = self._topology.ends(int(logged.links[row]))
        return Mismatch(
            f"round {logged.rounds[row]}, message from {sender!r} to {receiver!r}: {how}"
        )

    def _reach(self, logged: Segment, states: Floats) -> None:
        if states.shape != logged.states.values.shape:
            raise Mismatch(f"round {logged.start}: the states have another shape")
        self._rounds, differs = logged.stop, self.unequal(logged.states.values, states)
        if differs.any():
            name = self._topology.names[int(differs.argmax())]
            raise Mismatch(f"round {logged.start}: agent {name!r} reaches another state")
        self.states = states

    def _require_logged(self, logged: Segment, missing: Sequence[int] | Ints) -> None:
        for link in missing:
            sender, receiver = self._topology.ends(int(link))
            raise Mismatch(
                f"round {logged.start}: the message from {sender!r} to {receiver!r} is missing"
            )


class ArrayVerifier(Verifier):
    def __init__(self, plan: Plan, draws: DictatedDraws) -> None:
        super().__init__(plan)
        self._network, self._draws = ArrayNetwork(plan), draws

    def check(self, logged: Segment) -> None:
        if len(logged.messages) < self._topology.links:
            every = np.arange(self._topology.links)
            self._require_logged(logged, np.setdiff1d(every, logged.messages.links))
        with np.errstate(all="ignore"):
            again = self._network.step(logged.start, self._draws, 0.0)
        self._compare_columns(logged.messages, Columns(again.messages.values))
        self._reach(logged, again.states.values)


class AgentVerifier(Verifier):
    """Drives the agents themselves, with no tasks and no links: the log says what arrived."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._streams = [Randomness(None, value_shape(plan.dimension)) for _ in plan.values]
        self.agents = make_agents(
            plan.deployment, plan.values, self._streams, cipher_seed=plan.seed
        )
        self.presence = Presence.whole(plan.topology) if plan.deployment.changing else None
        self._acting = 0
        """The agent to blame for an exception."""

    def check(self, logged: Segment) -> None:
        for agent, rows in round_slices(logged.draws.agents):
            _dictate(self._streams[agent], logged.draws.values[rows])
        if public := logged.extras.get(PUBLIC_DRAWS):
            for agent, rows in round_slices(public.agents):
                _dictate(self._streams[agent].public, public.values[rows])
        if self.presence is not None:
            if lacking := {AGENT_CHANGES, LINK_CHANGES} - logged.extras.keys():
                raise DamagedLogError(
                    Path(min(lacking)), f"the part for round {logged.start} is missing"
                )
            self.presence = self.presence.after(
                logged.extras[AGENT_CHANGES], logged.extras[LINK_CHANGES]
            )
        # A round without states is the one that the run failed in: only some agents sent.
        finished = bool(len(logged.states))
        try:
            self._drive(logged, finished)
            states = self._states(logged.states.values.shape[1]) if finished else None
        except Mismatch:
            raise
        except Exception as error:
            name = self._topology.names[self._acting]
            raise Mismatch(
                str(ProtocolError(name, logged.start, error, self._plan.deployment.protocol.kind))
            ) from error
        if states is not None:
            self._reach(logged, states)

    def _states(self, width: int) -> Floats:
        if self.presence is None:
            return np.array([agent.state() for agent in self.agents]).reshape(len(self.agents), -1)
        states = np.full((len(self.agents), width), np.nan)
        for number in np.flatnonzero(self.presence.agents).tolist():
            states[number] = np.ravel(self.agents[number].state())
        return states

    def _compare(self, logged: Messages, sent: list[Message]) -> None:
        """``sent`` has what the agents sent for each row of the log, or None."""
        if silent := [row for row, message in enumerate(sent) if message is None]:
            self._compare(logged[: silent[0]], sent[: silent[0]])
            raise self._mismatch(logged, silent[0], "the agent would not send it")
        if sent:
            self._compare_columns(logged, columns_of(sent))

    def _drive(self, logged: Segment, finished: bool) -> None:
        raise NotImplementedError


def _dictate(stream: Randomness, rows: Floats) -> None:
    stream.fresh.clear()
    stream.dictate(rows[:, 0].tolist())
