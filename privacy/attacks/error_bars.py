"""The confidence level of the error bars that all attacks put on their estimates.

For a vector, the chance of a miss is shared among its columns (Bonferroni's rule), so that one bar
holds for all of them together.
"""

BAR_MISSES_ONE_IN = 20
"""The bars are the conventional 95% intervals. That level is exact for Gaussian noise and for one
Laplace draw, and only rough for other noise."""
BAR_TAIL = 0.025
"""The same level, as the probability of a miss on one side."""
