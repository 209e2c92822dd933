"""Compute values from real views, and from nothing else.

A *view* is what one observer recorded of a run. ``pooled_views.py`` puts several together, and
``dispatch.py`` chooses between the ``published/`` attacks on particular protocols and the
``general/`` one, which follows any protocol's code. ``low_bits.py`` attacks the floats themselves,
and ``repeated_runs.py`` combines several runs on the same values.
"""
