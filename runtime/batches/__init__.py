"""Many trials at once: the protocol's own code, on numbers that hold one entry for each."""
