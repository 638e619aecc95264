import os
import re
import resource
import signal

from typer.testing import CliRunner

import rsp
from rsp.cli import app
from tests.batch.support import (
    CASES,
    HARD_TO_PROVE,
    Faults,
    command,
    has_ended,
    line,
    stored,
    wait_until,
    write_lines,
    write_own_method,
)


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)])


def test_the_summary_and_the_exit_status_follow_the_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = write_lines(tmp_path, "[bold]plain[/bold]", "twin", "twin")
    cut_off = CASES / "tiny" / "cut-off-1.json"

    with_bad_input = solve("missing.json", *files, cut_off)
    assert with_bad_input.exit_code == 2
    assert "error: missing.json: cannot be read" in with_bad_input.stderr
    assert re.search(r"\[bold\]plain\[/bold\] +optimal +10 +10 +0.00%", with_bad_input.stdout)
    assert re.search(r"003.json +optimal +30", with_bad_input.stdout)
    assert "is cut off in epoch 3" in with_bad_input.stdout

    assert solve(files[0], cut_off).exit_code == 1
    single = solve(files[1])
    assert single.exit_code == 0
    assert "d, epoch 2: 0 -(1)-> 1 -(1)-> 2" in single.stdout
    assert "not solved again: 1" in single.stdout
    assert len(stored(tmp_path / "results")) == 5


def test_the_cost_split_shows_running_costs(tmp_path):
    rsp.write(line(1).replace(costs={"link": 10, "channel": 1, "use": 0.5}), tmp_path / "a.json")
    done = solve(tmp_path / "a.json", "--method", write_own_method(tmp_path), "--out", tmp_path)
    assert "Cost 11 = 10 for first routes + 1 for running costs" in done.stdout


def test_a_wrong_call_exits_with_2_and_no_traceback(tmp_path):
    with command("solve", *write_lines(tmp_path, "a"), "--gap", "-1", cwd=tmp_path) as process:
        _, errors = process.communicate()
    assert process.returncode == 2
    assert errors.startswith("error: gap")


def test_ctrl_c_keeps_the_plan_that_was_shown_and_begins_no_other_run(tmp_path):
    arguments = [HARD_TO_PROVE, *write_lines(tmp_path, "never"), "--method", "paper-milp"]
    with command("solve", *arguments, "--out", tmp_path, start_new_session=True) as process:
        shown = next(filter(None, (re.search(r"cost (\d+), bound", s) for s in process.stderr)))
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        output, errors = process.communicate()
    (run,) = stored(tmp_path).itertuples()
    assert (run.status, run.stop_reason) == ("feasible", "interrupted")
    assert rsp.check(rsp.read(HARD_TO_PROVE), tmp_path).cost == run.cost <= int(shown[1])
    assert process.returncode == 1
    assert "what is missing: 2 of 2" in output
    assert "Traceback" not in errors


def test_after_kill_9_no_worker_lingers_and_the_same_command_does_the_rest(tmp_path):
    faults, out = Faults(tmp_path), tmp_path / "out"
    files = write_lines(tmp_path, "first", "hang", "last")
    arguments = [*files, "--method", "milp", "--constraints", faults.file, "--out", out]
    with command("solve", *arguments) as process:
        worker = faults.pid("hang")
        wait_until(lambda: len(stored(out)) == 1)
        process.kill()
    wait_until(lambda: has_ended(worker))
    faults.mend()
    assert solve(*arguments).exit_code == 0
    assert list(stored(out).cost) == [10, 20, 30]


def test_a_disk_that_takes_no_more_is_reported_and_loses_nothing(tmp_path):
    out, large = tmp_path / "out", tmp_path / "large.json"
    rsp.solve(line(1)).to_parquet(out)
    rsp.write(line(2), large)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (6_000, 6_000))  # routes fit, runs do not

    with command("solve", large, "--out", out, preexec_fn=limit_file_size) as process:
        _, errors = process.communicate()
    assert process.returncode == 1
    assert "cannot store results: File too large" in errors
    assert list(stored(out).cost) == [10]
    assert rsp.read_results(out).routes.cost.sum() == 10
