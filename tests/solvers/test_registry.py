"""Solvers that others add, written with only the five names that every backend must have."""

import pytest

import rsp
from rsp.solvers import backends, registry
from tests.generated import assert_optimum, case

BACKEND = """
from scipy.optimize import Bounds, LinearConstraint, milp
from rsp.solvers.program import Outcome

PACKAGE = "scipy"
RESERVED_OPTIONS = ()
describe = lambda: "from SciPy"
option_problem = lambda name, value: None

def solve(job):
    p = job.program
    rows = LinearConstraint(p.matrix, p.row_lower, p.row_upper)
    found = milp(p.cost, integrality=p.integer, bounds=Bounds(p.lower, p.upper), constraints=rows)
    return Outcome("solved", found.x, found.fun + p.offset)
"""


@pytest.fixture(autouse=True)
def added_solvers(tmp_path, monkeypatch):
    (tmp_path / "backends").mkdir()
    (tmp_path / "backends" / "from_file.py").write_text(BACKEND)
    monkeypatch.setattr(backends, "__path__", [*backends.__path__, str(tmp_path / "backends")])
    (tmp_path / "their_solver.py").write_text(BACKEND)
    (tmp_path / "theirs-1.dist-info").mkdir()
    (tmp_path / "theirs-1.dist-info" / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (tmp_path / "theirs-1.dist-info" / "entry_points.txt").write_text(
        "[rsp.solvers]\ntheirs = their_solver\nbroken = their_solver:absent\nhighs = their_solver\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    forget_solvers()
    yield
    forget_solvers()


def forget_solvers():
    registry._own_names.cache_clear()
    registry._added.cache_clear()


@pytest.mark.parametrize("name", ["from_file", "theirs"])
def test_an_added_solver_solves(name):
    config = rsp.SolverConfig(solver=name, options={"any": 1})
    result = rsp.solve(case("idle-loop-1"), method="window-lp", solver=config)
    assert_optimum(result, 170)
    assert (result.solver, result.message) == (name, "")


def test_a_package_can_neither_break_nor_replace_other_solvers():
    statuses = {name: registry.solver_status(name) for name in registry.solver_names()}
    assert statuses["theirs"].note == "from SciPy"
    assert statuses["highs"].note == "open source, no size limit"
    assert not statuses["broken"].usable
    assert "absent" in statuses["broken"].note
