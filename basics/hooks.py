"""What an early layer needs from a later one, which it may not import.

The package's ``__init__.py`` always runs first, and sets what is declared here.
"""

from collections.abc import Callable
from typing import Any

observer_sections: Callable[[Any], list[Any]]
"""Given a ``Run``, this gives the sections that say what its observers learnt."""
