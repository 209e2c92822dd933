"""One scenario many times, on one network."""
