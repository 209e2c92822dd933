"""Many trials at once: the protocol's own code, on numbers that hold one entry for each trial.

A *trial* is one run of a scenario with a seed of its own, and a *batch* is a group of trials that
run together. A batch only saves time: each trial must give what it would give alone. Whatever
cannot promise that raises ``Unbatchable``, and the caller then runs the trials one by one.
"""
