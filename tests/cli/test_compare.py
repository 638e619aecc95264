import re

from typer.testing import CliRunner

import rsp
from rsp.cli import app
from rsp.cli.console import console
from tests.batch.support import write_lines
from tests.studies.comparison.made_up import compared, heuristic, run


def compare(*arguments):
    return CliRunner().invoke(app, ["compare", *map(str, arguments)])


def test_the_report_can_be_rebuilt_from_the_stored_runs(tmp_path):
    files, out = write_lines(tmp_path, "a", "b"), tmp_path / "out"
    ran = compare(*files, "--solver=highs", "--solver=gurobi", "--method=milp", "--out", out)
    assert ran.exit_code == 0
    assert re.search(r"solved .*\nhighs +2 .*\ngurobi +2 .*\nvirtual best +2 ", ran.stdout)
    page = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    assert compare("--out", out).exit_code == 0
    assert (out / "report.html").read_bytes() == page


def test_a_contradiction_fails_the_command(tmp_path):
    compared(tmp_path, run("p", "a", "optimal", cost=10), run("p", "b", "optimal", cost=11))
    rebuilt = compare("--out", tmp_path)
    assert rebuilt.exit_code == 1
    assert "contradiction on p: b proves an optimum of 11" in rebuilt.stderr


def test_an_unreadable_input_exits_with_2(tmp_path):
    assert compare(tmp_path / "missing.json", "--solver=highs", "--out", tmp_path).exit_code == 2


def test_rebuilding_refuses_options_that_it_would_ignore(tmp_path):
    assert "rebuilding takes only" in str(compare("--out", tmp_path, "--gap=0").exception)


def test_a_narrow_terminal_cuts_no_figure_and_no_name(tmp_path, monkeypatch):
    name = "x" * 70 + "Q"
    compared(tmp_path, heuristic("p", name, 123456), heuristic("p", "short", 100000))
    monkeypatch.setattr(console(), "width", 50)
    shown = compare("--out", tmp_path).stdout
    assert all(text in shown for text in ("23.46%", "123456.0", "0.250", "losses", "Q"))
    assert "…" not in shown


def test_seeds_take_a_range_and_no_solver_is_needed(tmp_path):
    (file,), out = write_lines(tmp_path, "a"), tmp_path / "out"
    ran = compare(file, "--method=min-hop", "--seed=1-3", "--seed=7,2", "--out", out)
    assert re.search(r"\nmin-hop .* 4 of 4", ran.stdout)
    assert sorted(rsp.read_results(out).runs.seed) == [1, 2, 3, 7]
