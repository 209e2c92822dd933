"""The errors that users see. Each message names the cause and the remedy."""

import importlib
from typing import Any

from .phrases import in_python


def message_of(problem: BaseException) -> str:
    """An error's or a warning's message as it was raised: a ``Phrase``, if it names an option.

    Use this, and not ``str``, to print it on the command line or to build another message from it.
    """
    message = problem.args[0] if len(problem.args) == 1 else None
    return message if isinstance(message, str) else BaseException.__str__(problem)


class EdgeveilError(Exception):
    """The base of every error that edgeveil raises on purpose. Catch this to catch them all.

    Its message says what happened and what to try, and names options by their Python keywords.
    """

    def __str__(self) -> str:
        return in_python(message_of(self))


class InputError(EdgeveilError, ValueError):
    """A file, option or scenario cannot be used as given.

    Examples are a misspelt keyword, a setting out of range, and a network that is not connected.
    It is a ``ValueError`` too. The command line exits with 2.
    """


class RunError(EdgeveilError):
    """The input was usable, but the work failed, as on a full disk or with a damaged log.

    A run that merely does not converge gives a warning instead. The command line exits with 1.
    """

    keep_alive: object = None
    """Holds the failed run's temporary folder, so that its log lasts as long as this error."""


class EdgeveilWarning(UserWarning):
    """The work goes on, but may not give what you expect.

    Examples are an assumption about a file, a very long run ahead, and a run that did not converge.
    To stop at these, call ``warnings.simplefilter("error", edgeveil.EdgeveilWarning)``.
    """

    def __str__(self) -> str:
        return in_python(message_of(self))


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say that ``purpose`` needs it and which extra has it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            purpose + f" needs the package {module.partition('.')[0]!r}, which is not installed. "
            f"In your clone of edgeveil, run: pip install '.[{extra}]'"
        ) from None
