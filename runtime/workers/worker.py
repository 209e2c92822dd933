"""A local worker process: it reads a parcel and then jobs, and answers each in turn."""

import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from typing import IO, Any


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(scratch: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A user's protocol may print or read, and must not do so on the parent's pipes.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        # The pipe closes however the parent ends, so this stops even a job that never would.
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            leave()

    threading.Thread(target=listen, daemon=True).start()
    from .parcel import opened

    def answer(message: object) -> None:
        try:
            send(answers, message)
        except BrokenPipeError:
            leave()

    parcel = inbox.get()
    try:
        work = opened(parcel)
        answer(None)
        while True:
            answer(work(inbox.get()))
    except Exception as error:
        # A job's own errors are in its results, so this one is the machine's.
        answer(f"{type(error).__name__}: {error}")
        threading.Event().wait()


if __name__ == "__main__":
    serve(sys.argv[1])
