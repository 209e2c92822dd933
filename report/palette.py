"""The colours of the network, on the page and in figures. Every mark also has a shape."""

from ..basics.plotting import PALETTE
from ..privacy.results.grades import ESTIMATED, EXPOSED, HIDDEN, NO_LEAK_FOUND, UNDECIDED

OBSERVER_COLOURS = tuple(PALETTE[index] for index in (3, 0, 2, 4, 1, 5, 6, 7))
STATE_COLOURS = ("#08467f", "#3f97d0", "#f7f5ee", "#eda338", "#9c4300")
"""From far below the average to far above: blue and orange stay apart under colour blindness."""
GROUP_COLOURS = ("#f5e97f", "#a9e2cf", "#e0d5f2", "#fbd0c0", "#c5e4f7")
MARK_COLOURS = {
    "curious": "#15191e",
    "exposed": "#b5176b",
    "tapped": "#7a5aa6",
    "sealed": "#009e73",
    "lost": "#c4231a",
    "link": "#8d96a0",
    "away": "#aab1b9",
    "unseen": "#c9ced4",
}
GRADE_COLOURS = {
    EXPOSED: "#7d1049",
    ESTIMATED: "#e08a2e",
    UNDECIDED: "#e2e2e2",
    NO_LEAK_FOUND: "#f2f8fd",
    HIDDEN: "#a9d3ee",
}
"""Leaks are dark, so that they stand out when printed in grey too."""
