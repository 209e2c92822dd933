"""Run a scenario, keep its log, and replay it.

A *scenario* is what the user says. ``planning`` turns it into a *plan*, with every file read and
every check passed. ``execution`` has one of the ``engines`` carry the plan out, while
``run_writer`` streams the rounds to a folder. A ``Run`` reads that folder, and ``replay`` checks it
against the protocol's code. ``batches`` and ``workers`` run many trials quickly.
"""
