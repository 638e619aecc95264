import os
import signal

import rsp
from rsp.batch.tasks import Settings
from tests.batch.support import (
    command,
    line,
    stored,
    waiting_worker,
    write_lines,
    write_own_method,
)


def test_a_fault_costs_one_run_and_no_plan_that_was_yielded(tmp_path):
    inputs = write_lines(tmp_path, "forks", "bad", "crash", "stuck")
    options = {"method": write_own_method(tmp_path), "time_limit": 2}
    results = rsp.solve_batch(inputs, tmp_path / "out", **options)
    runs = results.runs
    assert list(runs.stop_reason) == ["finished", "error", "crashed", "overrun"]
    assert list(runs.cost.fillna(-1)) == [10, -1, 30, 40]
    assert "failed the checker: route: epoch 1" in runs.message[1]
    assert set(runs.method) == {"mine"}
    assert runs.solver.isna().all()
    assert rsp.check(line(4), results.routes, run_id=runs.run_id[3]).cost == 40

    again = rsp.solve_batch(inputs[0], tmp_path / "out", solver="scip", **options)
    assert list(again.runs.run_id) == [runs.run_id[0]]


def test_a_file_is_known_by_its_name_and_text_and_a_function_not_at_all(tmp_path):
    def digest(method):
        return Settings.checked(method, rsp.SolverConfig()).digest

    file = write_own_method(tmp_path)
    first = digest(file)
    (tmp_path / "moved").mkdir()
    assert digest(write_own_method(tmp_path / "moved")) == first
    file.write_text(file.read_text() + "\nDEPTH = 2")
    assert len({first, digest(file), digest(file.rename(tmp_path / "yours.py"))}) == 3
    assert digest(rsp.Heuristic(lambda instance: None)) is None


def test_a_function_that_fails_in_a_worker_is_named_with_its_line(tmp_path):
    def divide(instance):
        return 1 / 0

    runs = rsp.solve_batch([line(2)], tmp_path, method=rsp.Heuristic(divide)).runs
    number = divide.__code__.co_firstlineno + 1
    assert runs.message[0].endswith((f"(divide, line {number})", f".py, line {number})"))


def test_sigterm_to_every_process_keeps_the_plan(tmp_path):
    inputs, method = write_lines(tmp_path, "waits"), write_own_method(tmp_path)
    with command("solve", *inputs, "--method", method, "--out", tmp_path / "out") as process:
        for pid in (waiting_worker(tmp_path), process.pid):
            os.kill(pid, signal.SIGTERM)
        process.communicate()
    (run,) = stored(tmp_path / "out").itertuples()
    assert (run.status, run.stop_reason, run.cost) == ("feasible", "interrupted", 10)
