"""Run a protocol's own code on numbers that record how they were made."""
