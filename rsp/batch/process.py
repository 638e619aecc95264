"""Start a worker's process. Light to import, so that a command can start one before all else.

It is a plain subprocess, not one of `multiprocessing`. So a script needs no `__main__` guard, a
daemonic Dask worker can start one, and killing one disturbs no other.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# Solvers get their threads from the configuration; nothing else should take a core.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# Loading libraries makes many objects and next to no garbage, so Python need seldom look for it.
START_UP_GC_THRESHOLD = 200_000

_started_early: list["WorkerProcess"] = []


class WorkerProcess(subprocess.Popen[bytes]):
    stdin: Any
    stdout: Any

    def __init__(self, *methods_to_load: str) -> None:
        with _holding_back_sigterm():
            super().__init__(
                [sys.executable, "-P", "-m", "rsp.batch.worker_main", *methods_to_load],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # Ctrl-C reaches the parent only, which passes it on
            )

    def kill(self) -> None:
        """With whatever it has started."""
        if sys.platform != "win32" and self.returncode is None:
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)
        super().kill()

    def close(self) -> None:
        self.kill()
        self.wait()
        self.stdout.close()
        with suppress(OSError):
            self.stdin.close()


def next_process() -> WorkerProcess:
    try:
        return _started_early.pop()
    except IndexError:
        return WorkerProcess()


@contextmanager
def starting_a_worker_early(for_auto: bool) -> Iterator[None]:
    """Let the first worker load its libraries, and the kernels, while this process loads."""
    with suppress(OSError):  # the pool will try again, and report it
        _started_early.append(WorkerProcess("auto") if for_auto else WorkerProcess())
    try:
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


@contextmanager
def _holding_back_sigterm() -> Iterator[None]:
    """The child inherits the block, and lifts it once it has a handler."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
