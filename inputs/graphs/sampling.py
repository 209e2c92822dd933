"""How much of a table the readers look at when they guess its layout.

These limits keep a guess quick on a table of millions of cells. All are rough choices: much smaller
samples would fit a pattern by chance, and much larger ones would only cost time.
"""

MAX_HEADINGS = 200
"""The columns whose headings are searched. Wider tables are mostly matrices, headed by agents."""

LARGE_SAMPLE_ROWS = 1000
"""The rows for a test on numbers. It runs in numpy, so it can afford many."""

MEDIUM_SAMPLE_ROWS = 200
"""The rows for a test that does Python work on each cell of a column."""

SMALL_SAMPLE_ROWS = 50
"""The rows for a test that reads whole rows, or that only compares a row with those near it."""

TINY_SAMPLE_ROWS = 20
"""The rows for a test of a distinctive spelling, such as a date, which chance does not produce."""
