"""The component rule, and the survey of a network's weak points."""
