"""Worker processes on this machine, with a watch on their deadlines."""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from rsp.batch.tasks import Task
from rsp.batch.worker import Running, Worker
from rsp.results.result import Result

_WATCH_SECONDS = 0.1
_QUEUED_TASKS_A_JOB = 32  # enough to keep the workers busy while results are being written


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Pool:
    """Each thread of the pool drives one worker process, started when it is first needed."""

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.capacity = jobs * _QUEUED_TASKS_A_JOB
        self._threads = ThreadPoolExecutor(jobs, "rsp-batch")
        self._workers: dict[int, Worker] = {}
        self._lock = threading.Lock()
        self._interrupted = False
        self._first_run = threading.Lock()
        self._kernels_cached = threading.Event()
        self._closed = threading.Event()
        threading.Thread(target=self._kill_the_overdue, daemon=True).start()

    def submit(self, task: Task) -> "Future[Result | None]":
        return self._threads.submit(self._run, task)

    def running(self) -> list[Running]:
        with self._lock:
            return [run for worker in self._workers.values() if (run := worker.running)]

    def interrupt(self) -> None:
        """Let the runs end with their best plans, and begin no more."""
        with self._lock:
            self._interrupted = True
            for worker in self._workers.values():
                worker.interrupt()

    def kill(self) -> None:
        """End the runs at once."""
        self.interrupt()
        with self._lock:
            for worker in self._workers.values():
                worker.kill()

    def close(self) -> None:
        self.kill()
        self._closed.set()
        self._threads.shutdown()
        for worker in self._workers.values():
            worker.close()

    def _run(self, task: Task) -> Result | None:
        if task.input.problem is not None:
            return task.unreadable()
        try:
            worker = self._own_worker()
        except OSError as error:
            return task.failed("crashed", f"no worker could be started: {error}")
        if worker is None:
            return None
        # One worker goes ahead, so that a first compilation of the kernels happens only once.
        if not self._first_run.acquire(blocking=False):
            self._kernels_cached.wait()
        try:
            return worker.run(task, on_start=self._kernels_cached.set)
        finally:
            self._kernels_cached.set()

    def _own_worker(self) -> Worker | None:
        thread = threading.get_ident()
        with self._lock:
            if self._interrupted:
                return None
            if thread in self._workers and not self._workers[thread].usable:
                self._workers.pop(thread).close()
            if thread not in self._workers:
                self._workers[thread] = Worker()
            return self._workers[thread]

    def _kill_the_overdue(self) -> None:
        while not self._closed.wait(_WATCH_SECONDS):
            with self._lock:
                for worker in self._workers.values():
                    if (run := worker.running) and run.overdue:
                        worker.kill()
