"""Build a second world that gives an observer the same view as the first."""
