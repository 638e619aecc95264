"""The program of a worker process. Pickled messages come on stdin and leave on stdout.

In: a task as bytes, or "interrupt". Out, for each task: ("started", name), any number of
("progress", Progress), and then ("result", (Result, fit for more work)) or ("failure", text).
"""

import _thread
import ctypes
import importlib
import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
from typing import BinaryIO

from rsp.batch.tasks import describe
from rsp.methods.run import Progress
from rsp.solvers.thread import solver_left_behind

_REPORT_SECONDS = 0.2
_PR_SET_PDEATHSIG = 1


class _Replies:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._lock = threading.RLock()
        self._unsent: Progress | None = None

    def send(self, kind: str, content: object) -> None:
        with self._lock:
            self._unsent = None
            try:
                self._stream.write(pickle.dumps((kind, content)))
                self._stream.flush()
            except OSError:
                os._exit(0)  # the parent is gone

    def note(self, progress: Progress) -> None:
        with self._lock:
            self._unsent = progress

    def report_progress_forever(self) -> None:
        while True:
            time.sleep(_REPORT_SECONDS)
            with self._lock:
                if self._unsent is not None:
                    self.send("progress", self._unsent)


def main() -> None:
    _die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("pyomo.core").addFilter(lambda record: record.levelno < logging.ERROR)
    orders, replies = _take_over_standard_streams()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, tasks), daemon=True).start()
    threading.Thread(target=replies.report_progress_forever, daemon=True).start()
    for module in ("pandas", "rsp.methods.warmup"):  # while another worker may still be compiling
        importlib.import_module(module)
    while True:
        _execute(tasks.get(), replies)


def _execute(pickled_task: bytes, replies: _Replies) -> None:
    try:
        task = pickle.loads(pickled_task)
        task.settings.load()
        result = task.execute(lambda name: replies.send("started", name), replies.note)
    except (Exception, SystemExit) as error:
        replies.send("failure", describe(error))
        return
    sys.stdout.flush()
    replies.send("result", (result, not solver_left_behind()))


def _die_with_parent() -> None:
    """Elsewhere the end of stdin does this, once the running code lets go of the GIL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _take_over_standard_streams() -> tuple[BinaryIO, _Replies]:
    """Keep the pipes from solvers and users' code, whose printing goes to stderr."""
    orders, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return orders, _Replies(replies)


def _listen(orders: BinaryIO, tasks: queue.SimpleQueue[bytes]) -> None:
    while True:
        try:
            order = pickle.load(orders)
        except (EOFError, pickle.UnpicklingError):
            os._exit(0)
        if isinstance(order, bytes):
            tasks.put(order)
        else:
            threading.Thread(target=_interrupt_the_run, daemon=True).start()


def _interrupt_the_run() -> None:
    while signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # until the run's clock listens
        time.sleep(0.01)
    _thread.interrupt_main()


if __name__ == "__main__":
    main()
