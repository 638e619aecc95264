"""The thread that a solver runs in. Light to import: every command asks about it on exit."""

import threading

SOLVER_THREAD = "rsp-solver"


def solver_left_behind() -> bool:
    """Whether a solver that ignored its time limit is still running in this process."""
    return any(thread.name == SOLVER_THREAD for thread in threading.enumerate())
