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
from ..basics.text import printable
from .heartbeat import heartbeat


def with_clear_failures(command: Callable[..., None]) -> Callable[..., None]:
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
            _fail(error, message_of(error), 2 if isinstance(error, InputError) else 1)
        except KeyboardInterrupt as error:
            _fail(error, "interrupted.", 130)
        except BrokenPipeError:
            # The reader, such as `head`, has all that it wants.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            _fail(error, f"cannot use {error.filename or 'the output'}: {error.strerror}.", 1)
        except MemoryError as error:
            other = ", or --engine arrays" * (command.__name__ == "run")
            _fail(error, f"out of memory. Use a smaller network{other}.", 1)

    return guarded


def _fail(error: BaseException, message: str, status: int) -> NoReturn:
    _tell("error", message)
    for note in getattr(error, "__notes__", []):
        _tell("note", note)
    raise Exit(status)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _tell("warning", message_of(message) if isinstance(message, EdgeveilWarning) else str(message))


def _tell(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)
