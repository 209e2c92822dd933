"""Sizes past which input is refused at once, before it can exhaust the machine."""

from .errors import InputError

MAX_AGENTS = 10_000_000
"""A rough bound on what fits into memory: this many names and states take some gigabytes."""
MAX_LINKS = 100_000_000
"""As rough a bound: each array with a number for every link then takes 800 MB."""
MAX_FILE_BYTES = 1 << 30
"""The largest input, after unpacking. It is a rough bound too, since parsed text takes several
times its size in memory."""


def check_size(source: str, agents: int, links: int = 0) -> None:
    """Refuse a network that is, or claims to be, larger than the limits. ``source`` names it."""
    for count, limit, noun in ((agents, MAX_AGENTS, "agents"), (links, MAX_LINKS, "links")):
        if count > limit:
            raise InputError(
                f"{source} has {count:,} {noun}, and the limit is {limit:,}. "
                "Use a smaller network, or a part of this one."
            )
