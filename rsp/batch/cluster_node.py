"""What a Dask worker does for a batch: it keeps a pool of rsp's workers, as a laptop would.

So deadlines and crashes are handled in one way everywhere, and never cost a Dask worker.
"""

import pickle
import threading
import time
from collections import defaultdict
from concurrent.futures import wait

import distributed

from rsp.batch.pool import Pool
from rsp.results.result import Result

_POLL_SECONDS = 0.5
_IDLE_SECONDS = 10.0  # a client that was killed never says that its batch is over


class _Batch:
    def __init__(self) -> None:
        self.pool: Pool | None = None
        self.interrupted = False
        self.handed_back: set[object] = set()  # Dask's keys
        self.tasks_running = 0
        self.last_used = time.monotonic()


_batches: dict[tuple[str, str], _Batch] = defaultdict(_Batch)  # by Dask worker and batch id
_lock = threading.Lock()


def run_task(batch_id: str, pickled_task: bytes) -> Result | None:
    dask_worker, task = distributed.get_worker(), pickle.loads(pickled_task)
    with _lock:
        batch = _batches[dask_worker.id, batch_id]
        if batch.interrupted:
            return None
        if batch.pool is None:
            batch.pool = Pool(dask_worker.state.nthreads)
            threading.Thread(target=_close_when_idle, args=(batch,), daemon=True).start()
        future = batch.pool.submit(task)
        batch.tasks_running += 1
    try:
        while not wait([future], _POLL_SECONDS).done:
            if _client_has_left(dask_worker):
                release(batch_id, dask_worker)
        result = future.result()
        # SIGTERM to this machine is not the end of the batch: another should do the run in full.
        unfinished = result is None or result.stop_reason == "interrupted"
        key = dask_worker.get_current_task()
        if unfinished and not batch.interrupted and key not in batch.handed_back:
            batch.handed_back.add(key)
            raise distributed.Reschedule
        return result
    finally:
        with _lock:
            batch.tasks_running -= 1
            batch.last_used = time.monotonic()


def interrupt(batch_id: str, dask_worker: distributed.Worker) -> None:
    with _lock:
        batch = _batches[dask_worker.id, batch_id]
        batch.interrupted = True
        if batch.pool:
            batch.pool.interrupt()


def release(batch_id: str, dask_worker: distributed.Worker) -> None:
    with _lock:
        batch = _batches.pop((dask_worker.id, batch_id), None)
        if batch:
            _close(batch)


def _client_has_left(dask_worker: distributed.Worker) -> bool:
    """Dask cannot stop a running task; it only marks one that nobody waits for."""
    task = dask_worker.state.tasks.get(dask_worker.get_current_task())
    return task is None or task.state == "cancelled"


def _close_when_idle(batch: _Batch) -> None:
    while batch.pool:
        time.sleep(_POLL_SECONDS)
        with _lock:
            if not batch.tasks_running and time.monotonic() > batch.last_used + _IDLE_SECONDS:
                _close(batch)


def _close(batch: _Batch) -> None:
    if batch.pool:
        batch.pool.close()
    batch.pool = None
