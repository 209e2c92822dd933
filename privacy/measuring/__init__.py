"""Attacks by experiment, which work on any code and prove nothing private."""
