"""Show a run or a view, as one HTML page and as matplotlib figures.

``contents`` reads what both show, within fixed budgets. ``page`` and ``run_figures`` present it.
Step k is the moment before round k, and a *frame* is a step at which the page's player stops.
Whatever is left out to keep within a budget is *thinned*, and the page says so.
"""
