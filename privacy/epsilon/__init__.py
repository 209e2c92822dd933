"""Differential privacy, exactly, for protocols that are linear with Gaussian noise."""
