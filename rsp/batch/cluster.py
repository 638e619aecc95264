"""Run a batch's tasks on Dask. Instances and constraint files travel inside the tasks."""

import threading
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle
import distributed

from rsp.batch import cluster_node
from rsp.batch.tasks import Task, describe
from rsp.batch.worker import Running
from rsp.errors import InputError, RspError
from rsp.results.result import Result

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0
_WINDING_UP_SECONDS = 30.0
_QUEUED_TASKS_A_JOB = 8
_QUEUED_TASKS_FOR_GROWTH = 32  # an adaptive cluster grows only if it sees work waiting
_LOST = "lost the Dask scheduler. The stored runs are intact, and the same command does the rest."


class Cluster:
    def __init__(self, scheduler: Any) -> None:
        self._borrowed = isinstance(scheduler, distributed.Client)
        self._client = scheduler if self._borrowed else _connect(scheduler)
        self._executor = self._client.get_executor(pure=False)
        self._batch = uuid.uuid4().hex
        self._unanswered: set[Future[Result | None]] = set()
        self._lock = threading.Lock()
        self._jobs, self._next_count = 0, 0.0

    @property
    def jobs(self) -> int:
        if time.monotonic() >= self._next_count:
            self._jobs = sum(self._ask(self._client.nthreads).values())
            self._next_count = time.monotonic() + _RECOUNT_SECONDS
        return self._jobs

    @property
    def capacity(self) -> int:
        return self.jobs * _QUEUED_TASKS_A_JOB + _QUEUED_TASKS_FOR_GROWTH

    def submit(self, task: Task) -> "Future[Result | None]":
        task = task.loaded()
        answer: Future[Result | None] = Future()
        if task.input.instance is None:
            answer.set_result(task.unreadable())
            return answer
        # As bytes, so that the scheduler does not unpack the instance or the user's functions.
        packed = cloudpickle.dumps(task)
        remote = self._ask(self._executor.submit, cluster_node.run_task, self._batch, packed)
        with self._lock:
            self._unanswered.add(answer)
        remote.add_done_callback(partial(self._pass_on, task, answer))
        return answer

    def running(self) -> list[Running]:
        return []

    def interrupt(self) -> None:
        reached = self._tell_workers(cluster_node.interrupt)
        # Tasks that no worker holds would never answer.
        give_up = threading.Timer(_WINDING_UP_SECONDS if reached else 0, self.kill)
        give_up.daemon = True
        give_up.start()

    def kill(self) -> None:
        with self._lock:
            while self._unanswered:
                self._unanswered.pop().set_result(None)

    def close(self) -> None:
        with suppress(RspError):
            self._ask(self._executor.shutdown, wait=False)
        self._tell_workers(cluster_node.release)
        if not self._borrowed:
            self._client.close()

    def _pass_on(self, task: Task, answer: "Future[Result | None]", remote: Future[Any]) -> None:
        if remote.cancelled():
            result = task.failed("crashed", "the cluster dropped the run")
        elif error := remote.exception():
            result = task.failed("crashed", f"the cluster could not do the run: {describe(error)}")
        else:
            result = remote.result()
        with self._lock:
            if answer in self._unanswered:
                self._unanswered.remove(answer)
                answer.set_result(result)

    def _tell_workers(self, function: Any) -> bool:
        try:
            return bool(self._ask(self._client.run, function, self._batch, on_error="ignore"))
        except RspError:
            return False

    def _ask(self, request: Any, *args: Any, **options: Any) -> Any:
        if self._client.status != "running":
            raise RspError(_LOST)
        try:
            return request(*args, **options)
        except OSError:
            raise RspError(_LOST) from None


def _connect(address: Any) -> distributed.Client:
    if not address:  # Dask would start a cluster of its own
        raise InputError("scheduler: the address is empty")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler: no Dask scheduler answers at {address!r}: {error}") from None
