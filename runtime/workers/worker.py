"""The program of a local worker process, which talks to its parent in pickles.

It reads a parcel from its standard input, and answers None once it has opened it. Then it reads
jobs, and answers each with its result. An answer that is a string says that the worker cannot go
on. It ends when its input closes, and so never outlives its parent.
"""

import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from typing import IO, Any

_STDIN = 0
_STDOUT = 1
_STDERR = 2


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(scratch_folder: str) -> None:
    """Answer the parent's requests until it goes away, and then delete the scratch folder."""
    # On Ctrl-C the parent decides what to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = _take_over_pipes()
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def clean_up_and_exit() -> None:
        shutil.rmtree(scratch_folder, ignore_errors=True)
        os._exit(0)

    def read_requests() -> None:
        # The pipe closes however the parent ends, so this thread stops even an endless job.
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            clean_up_and_exit()

    def answer(message: object) -> None:
        try:
            send(answers, message)
        except BrokenPipeError:
            clean_up_and_exit()

    threading.Thread(target=read_requests, daemon=True).start()
    # These imports are slow, so they wait until the thread above is watching the parent.
    from ...basics.errors import EdgeveilError, message_of
    from .parcel import open_parcel

    parcel = inbox.get()
    try:
        work = open_parcel(parcel)
        answer(None)
        while True:
            answer(work(inbox.get()))
    except Exception as error:
        # A job reports its own errors in its result, so this one would hit every job.
        message = message_of(error) if isinstance(error, EdgeveilError) else str(error)
        answer(f"{type(error).__name__}: " + message)
        # The parent ends this process once it has read that answer.
        threading.Event().wait()


def _take_over_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Give private copies of the pipes from and to the parent, and point the originals elsewhere.

    A user's protocol may print or read, which would otherwise corrupt the stream of pickles.
    """
    requests = os.fdopen(os.dup(_STDIN), "rb")
    answers = os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    return requests, answers


if __name__ == "__main__":
    serve(sys.argv[1])
