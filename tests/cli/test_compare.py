import re

from typer.testing import CliRunner

from rsp.cli import app
from tests.batch.support import write_lines
from tests.studies.comparison.made_up import compared, run


def compare(*arguments):
    return CliRunner().invoke(app, ["compare", *map(str, arguments)])


def test_the_report_can_be_rebuilt_from_the_stored_runs(tmp_path):
    files, out = write_lines(tmp_path, "a", "b"), tmp_path / "out"
    ran = compare(*files, "--solver=highs", "--solver=gurobi", "--method=milp", "--out", out)
    assert ran.exit_code == 0
    assert re.search(r"highs +gurobi +virtual best *\nsolved +2 +2 +2", ran.stdout)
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
