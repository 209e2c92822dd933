import os

from hypothesis import HealthCheck, settings

from edgeveil.basics import layout

# Printed text must not depend on the terminal that the tests run in. This is no fixture, so that it
# also holds for the package's doctests. A test that wants a width sets COLUMNS itself.
os.environ.pop("COLUMNS", None)
# The readline library sets COLUMNS for child processes, without os.environ showing it.
os.unsetenv("COLUMNS")
layout._stream_width = lambda stream: None

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
