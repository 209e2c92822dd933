"""Where one grade of a verdict ends and the next begins."""

HIDDEN_FROM = 0.5
"""The least spread at which an agent counts as hidden. Below it, the observer has removed more than
half of its uncertainty about the value, and the agent counts as estimated."""
