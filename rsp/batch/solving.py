"""Solve many instances, and keep every result."""

from collections.abc import Callable
from typing import Any

from rsp.api.registry import asked_for
from rsp.batch.dispatch import BatchState, run_tasks
from rsp.batch.initial import with_initial_plans
from rsp.batch.inputs import Inputs, expand
from rsp.batch.tasks import Settings, Task
from rsp.io.text import PathLike
from rsp.model.hooks import Constraints
from rsp.results.reading import Results
from rsp.results.store import ResultStore
from rsp.solvers.config import SolverConfig, load_config

OnStored = Callable[[int, int], object]


def solve_batch(
    inputs: Inputs,
    out: PathLike,
    *,
    method: Any = "auto",
    solver: PathLike | SolverConfig = "highs",
    time_limit: float | None = None,
    gap: float | None = None,
    threads: int | None = None,
    seed: int | None = None,
    constraints: Constraints = None,
    initial: PathLike | None = None,
    unserved_penalty: float | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    force: bool = False,
    on_stored: OnStored | None = None,
) -> Results:
    """Solve each input in a worker process, and store its run in the folder `out`.

    The result's `runs` has one row for each input, in their order. A bad file or a crash is a
    row too. Ctrl-C stores the best plans so far, and then raises KeyboardInterrupt.

    Args:
        inputs: Instances, files, folders or globs.
        initial: A routes file, or a results folder with plans to start from.
        jobs: How many local workers; one by default, and never more than there are cores for.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        force: Also repeat the runs that `out` already holds.
        on_stored: Called with the number of runs stored and their total, as the first grows.

    The other arguments are those of `solve`.
    """
    config = load_config(solver, time_limit=time_limit, gap=gap, threads=threads, seed=seed)
    settings = Settings.checked(asked_for(method), config, constraints, unserved_penalty)
    tasks = batch_tasks(inputs, settings, initial)
    return run_to_the_end(tasks, ResultStore(out), jobs, scheduler, force, on_stored)


def batch_tasks(inputs: Inputs, settings: Settings, initial: PathLike | None) -> list[Task]:
    tasks = [Task(each, settings) for each in expand(inputs)]
    return tasks if initial is None else with_initial_plans(tasks, initial)


def run_to_the_end(
    tasks: list[Task],
    store: ResultStore,
    jobs: int | None,
    scheduler: Any,
    force: bool,
    on_stored: OnStored | None,
) -> Results:
    announced = None

    def announce(state: BatchState) -> None:
        nonlocal announced
        if on_stored and announced != len(state.stored):
            announced = len(state.stored)
            on_stored(announced, state.total)

    state = run_tasks(tasks, store, jobs=jobs, scheduler=scheduler, force=force, watch=announce)
    if state.interruptions:
        raise KeyboardInterrupt
    return Results(store, state.run_ids)
