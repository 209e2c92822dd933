"""What drives the agents, in a run and in its replay.

The *task engine* (``tasks``) gives each agent a trio task and runs the protocol's own code, in
``rounds`` or by ``clocks``. The *array engine* (``arrays``) is a faster way to the same bits, for
built-in protocols on fault-free links. Both ask the rule in ``stopping`` after every round. The
*verifiers* drive the same agents and arrays from a log, and check that they send what it holds.
"""
