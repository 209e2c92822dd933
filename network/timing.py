"""The two ways in which agents keep time: in rounds, or each by its own clock.

In rounds, an agent waits for every neighbour's message before it goes on. Under clocks, it acts
whenever its own clock ticks, and waits for nobody. A "round" is then a span of one pace, which
only logs and the stopping test know of.

All that differs between the two, outside the engines, stands here.
"""

import math

from ..basics.text import counted
from .faults import FaultMap, Faults


class Timing:
    """Keeping time in rounds. Faults then change times only, unless messages are lost for good."""

    in_step = True
    """Whether a round holds one message for each link, and leaves nothing under way."""

    def phase(self, scrambling: int) -> int:
        """Give how many first rounds hold nothing but a protocol's ``scrambling`` rounds."""
        return scrambling

    def seal_label(self, round: int) -> int:
        """Give the label under which a message of this round is encrypted and opened."""
        return round

    def span(self, rounds: int, faults: Faults) -> str:
        """Word the length of so many rounds for the user."""
        return counted(rounds, "round")

    def axis(self, round_time: float | None, faults: Faults) -> tuple[str, float]:
        """Give the label of a chart's time axis, and how many of its units a round takes.

        ``round_time`` is the time that a round stands for, if the protocol is in continuous time.
        """
        return ("round", 1.0) if round_time is None else ("time", round_time)

    def misses_messages(self, faults: FaultMap) -> bool:
        """Tell whether agents may have to go on without messages that they count on."""
        return faults.loses_for_good

    def hop(self, faults: FaultMap) -> float:
        """Give about how many rounds news takes over the worst link."""
        return 1.0

    def healed(self, faults: FaultMap) -> int:
        """Give the round from which no passing fault or coming change holds the states back.

        A round waits out pauses and outages, so only late starts and departures count.
        """
        return math.ceil(faults.last_change_s(until_told=False) / faults.faults.pace)

    def unnoticed_fault(self, faults: FaultMap) -> tuple[float, int] | None:
        """Give the time and link of a lasting fault that the agents would not notice, if any.

        In rounds there is none, since the agent that waits for that link stops the run.
        """
        return None


class Clocks(Timing):
    """Keeping time without rounds, each agent by its own clock."""

    in_step = False

    def phase(self, scrambling: int) -> int:
        """Give 0, as each agent scrambles in its own time, while others are averaging."""
        return 0

    def seal_label(self, round: int) -> int:
        """Give one label for all messages, as a receiver cannot know the round of their sending."""
        return 0

    def span(self, rounds: int, faults: Faults) -> str:
        return f"{rounds * faults.pace:g} s of virtual time"

    def axis(self, round_time: float | None, faults: Faults) -> tuple[str, float]:
        return "virtual time (s)", faults.pace

    def misses_messages(self, faults: FaultMap) -> bool:
        """Give False, as a protocol without rounds counts on no single message."""
        return False

    def hop(self, faults: FaultMap) -> float:
        return faults.hop_s / faults.faults.pace

    def healed(self, faults: FaultMap) -> int:
        """Count outages, pauses and the wait for news of departures too, as rounds pass in them."""
        healed_s = max(faults.healed_at_s, faults.last_change_s(until_told=True))
        return math.ceil(healed_s / faults.faults.pace)

    def unnoticed_fault(self, faults: FaultMap) -> tuple[float, int] | None:
        """Give the first lasting fault. Nobody waits for its link, so the run would just go on."""
        return faults.first_lasting_fault()


ROUNDS = Timing()
CLOCKS = Clocks()
