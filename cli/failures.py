"""Turn errors and warnings into short messages on standard error, and into exit statuses."""

import functools
import os
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from typer import Exit

from ..basics.errors import EdgeveilError, EdgeveilWarning, InputError, message_of
from ..basics.layout import terminal_width, wrapped
from ..basics.text import printable
from .heartbeat import heartbeat

_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
"""Exit statuses. The last is what a shell reports after Ctrl-C: 128 plus the signal's number."""


def with_clear_failures(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command so that it has a heartbeat, and reports failures without our traceback."""

    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        try:
            with heartbeat(), warnings.catch_warnings():
                warnings.simplefilter("always", EdgeveilWarning)
                warnings.showwarning = _show_warning
                command(**arguments)
            sys.stdout.flush()
        except EdgeveilError as error:
            if error.__cause__ is not None and not isinstance(error.__cause__, EdgeveilError):
                # Only the user's own code is ever chained, and its author wants the traceback.
                traceback.print_exception(error.__cause__)
            status = _BAD_INPUT if isinstance(error, InputError) else _FAILED
            _fail(error, message_of(error), status)
        except KeyboardInterrupt as error:
            _fail(error, "interrupted.", _INTERRUPTED)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants. Python's own flush at exit would
            # fail again, so the rest goes nowhere.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            _fail(error, f"cannot use {error.filename or 'the output'}: {error.strerror}.", _FAILED)
        except MemoryError as error:
            remedy = ", or --engine arrays" if command.__name__ == "run" else ""
            _fail(error, f"out of memory. Use a smaller network{remedy}.", _FAILED)

    return guarded


def _fail(error: BaseException, message: str, status: int) -> NoReturn:
    """Print the message and the error's notes, such as how to resume, and exit."""
    _print_message("error", message)
    for note in getattr(error, "__notes__", []):
        _print_message("note", note)
    raise Exit(status)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without Python's file name and line number."""
    _print_message(
        "warning", message_of(message) if isinstance(message, EdgeveilWarning) else str(message)
    )


def _print_message(severity: str, message: str) -> None:
    lines = wrapped(f"{severity}: {printable(message)}", terminal_width(), later="  ")
    print("\n".join(lines), file=sys.stderr)
