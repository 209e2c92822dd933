"""Compute values from real views, and from nothing else."""
