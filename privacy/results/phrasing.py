"""The phrases that every result shares, so that one thing has one name wherever it is printed."""

import math
from collections.abc import Collection, Iterable, Sequence

from ...basics.phrases import edited
from ...basics.text import comma_list, printable
from ...network.observers import Observer

_MOST_NAMED = 8
"""More names than this are not read, and ``--json`` lists them all."""
_MOST_TAPS_NAMED = 4


def and_list(texts: Collection[str], most: int = _MOST_NAMED) -> str:
    """``a``, ``a and b``, ``a, b and c``, or ``a, b, c and 5 more``."""
    if not 2 <= len(texts) <= most:
        return comma_list(texts, most)
    *others, last = map(printable, texts)
    return f"{', '.join(others)} and {last}"


def name_agents(names: Collection[str], most: int = _MOST_NAMED) -> str:
    """``agent 3``, or ``agents 1, 2 and 5``."""
    return f"{'agent' if len(names) == 1 else 'agents'} {and_list(names, most)}"


def name_secrets(keys: Sequence[str]) -> str:
    """``the secret epsilon1``, or ``the secrets alpha and beta``: what only the agents know."""
    return f"the {'secret' if len(keys) == 1 else 'secrets'} {and_list(keys)}"


def name_random_runs(count: int) -> str:
    """The draws that an audit examined. The observer sees one of them, and does not pool them."""
    return "one random run" if count == 1 else f"any one of {count:,} random runs"


def name_observers(observers: Iterable[Observer]) -> str:
    """Observers who pool their views, as the subject of a sentence."""
    curious: dict[str, None] = {}
    eavesdroppers: list[str] = []
    for observer in observers:
        curious |= dict.fromkeys(map(str, observer.curious))
        if observer.tap:
            eavesdroppers.append(f"an eavesdropper on {_name_taps(observer)}")
    parts = [name_agents(curious), *eavesdroppers] if curious else eavesdroppers
    return " and ".join(parts) + (" together" if len(curious) + len(eavesdroppers) > 1 else "")


def _name_taps(observer: Observer) -> str:
    arrows = [
        link.replace(":", "→", 1) if isinstance(link, str) else f"{link[0]}→{link[1]}"
        for link in observer.tap
    ]
    links = f"the link{'' if len(arrows) == 1 else 's'} {and_list(arrows, _MOST_TAPS_NAMED)}"
    if "all" in observer.tap:
        links = "all links"
    if observer.end == observer.start + 1:
        return f"{links} in round {observer.start}"
    if observer.end is not None:
        return f"{links} in rounds {observer.start} to {observer.end - 1}"
    return f"{links} from round {observer.start} on" if observer.start else links


def percent(share: float) -> str:
    """A share with two digits, rounded down so that "at least" stays true: ``89%``, ``0.82%``."""
    if share <= 0:
        return "0%"
    step = min(1.0, 10.0 ** (math.floor(math.log10(100 * share)) - 1))
    # The allowance keeps a share of exactly 0.5 or 1 from losing a step to rounding.
    return f"{math.floor(100 * share / step + 1e-6) * step:.3g}%"


def percent_range(shares: Collection[float]) -> str:
    """``12%``, or ``between 0.8% and 33%``."""
    least, most = percent(min(shares)), percent(max(shares))
    return least if least == most else f"between {least} and {most}"


def capitalised(text: str) -> str:
    """The text with a capital first letter, to start a line or a sentence."""
    return edited(text, lambda wording: wording[:1].upper() + wording[1:])
