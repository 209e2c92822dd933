"""Run a grid of scenarios many times each, on this machine or on a Dask cluster.

The *grid* lists values for some of a scenario's keys, and a *point* is one choice of a value for
each. A *trial* is one *repeat* of one point, and gives one row. Trials are numbered from 0, point
by point, so trial t is repeat ``t % repeats`` of point ``t // repeats``.
"""
