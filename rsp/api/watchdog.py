"""Stop a user's code that outlasts its run. rsp's own code watches the clock by itself."""

import signal
import sys
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any

from rsp.methods.run import Run

# The rest of "10% plus a second" is for checking the plan.
GRACE_SHARE_OF_LIMIT = 0.1
_GRACE_SECONDS = 0.6
_POLL_SECONDS = 0.1


class Overrun(BaseException):
    """Like KeyboardInterrupt it is no Exception, so that `except Exception` lets it pass."""


def call_watched(run: Run, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function, and raise Overrun inside it after Ctrl-C or when its time is well over.

    A signal does this, since it also ends a sleep or a wait. Only the main thread takes signals.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return function(*arguments)
    returned = threading.Event()

    def call() -> Any:
        return function(*arguments)

    def raise_if_due(_: int, frame: FrameType | None) -> None:
        for active, _line in traceback.walk_stack(frame) if _is_due(run) else ():
            # An import that is cut short can leave its module broken for every later run.
            if active.f_code.co_filename.startswith("<frozen importlib"):
                return
            if active.f_code is call.__code__:
                raise Overrun

    def watch(thread: int) -> None:
        while not returned.wait(_POLL_SECONDS):
            if _is_due(run):
                signal.pthread_kill(thread, signal.SIGURG)

    # SIGURG is ignored by default, so one that comes late does no harm.
    previous = signal.signal(signal.SIGURG, raise_if_due)
    try:
        threading.Thread(target=watch, args=(threading.get_ident(),), daemon=True).start()
        return call()
    finally:
        returned.set()
        signal.signal(signal.SIGURG, previous or signal.SIG_DFL)


def _is_due(run: Run) -> bool:
    limit = run.config.time_limit
    if limit is None or run.clock.interrupted:
        return run.clock.interrupted
    return run.clock.elapsed > limit * (1 + GRACE_SHARE_OF_LIMIT) + _GRACE_SECONDS
