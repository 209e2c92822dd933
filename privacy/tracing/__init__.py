"""Run a protocol's own code on numbers that record how they were made.

A *secret* is a number that an observer may not know: a private value, a random draw or a secret
setting. Each secret becomes a ``Traced`` number, and arithmetic on such numbers is written to a
*tape*, as in automatic differentiation. The resulting ``Trace`` says how every number that was sent
depends on the secrets. Audits, attacks, twins and ε are all computed from it.

Start with ``traced.py`` (the numbers), then ``tracer.py`` (the run) and ``trace.py`` (the result).
"""
