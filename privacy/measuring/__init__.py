"""Attacks by experiment, which work on any code and prove nothing private.

Many runs are simulated, and the observer's view of each becomes a row of a table (``sampling.py``).
Learners then try to predict the values from it (``learning.py``), and to tell two adjacent worlds
apart (``distinguishing.py``). ``measurement.py`` is the entry point.
"""
