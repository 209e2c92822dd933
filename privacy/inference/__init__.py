"""What follows from a trace: the Kalman filter, exact ranks and learnt combinations.

Start at ``knowledge.py``, which says how the other modules work together.
"""
