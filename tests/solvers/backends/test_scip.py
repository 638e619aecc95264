import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import rsp
from rsp.solvers.program import Job, Program
from tests.batch.support import CASES

scip = pytest.importorskip("rsp.solvers.backends.scip")

TINY_OPTIMA = {
    name: optimum.removeprefix("optimum=")
    for name, optimum, *_ in map(str.split, (CASES / "tiny/expected.txt").read_text().splitlines())
}
NO_SHORTCUTS = {"presolving/maxrounds": 0, "separating/maxroundsroot": 0}


def knapsack(size, seed=0):
    random = np.random.default_rng(seed)
    weights = random.integers(10, 100, (5, size)).astype(float)
    return Program(
        cost=-weights.sum(axis=0) - random.integers(0, 20, size),
        lower=np.zeros(size),
        upper=np.ones(size),
        integer=np.ones(size, dtype=bool),
        matrix=sparse.csr_array(weights),
        row_lower=np.full(5, -np.inf),
        row_upper=weights.sum(axis=1) // 2,
        offset=7.0,
    )


def job(program, **changes):
    plain = Job(program, np.inf, 0.0, 1, 0, {}, None, None, lambda: False, id, id)
    return replace(plain, **changes)


@pytest.mark.parametrize("method", ["milp", "paper-milp"])
@pytest.mark.parametrize(("name", "optimum"), TINY_OPTIMA.items())
def test_tiny_cases(name, optimum, method):
    result = rsp.solve(CASES / "tiny" / f"{name}.json", solver="scip", method=method)
    expected = ("infeasible", None) if optimum == "infeasible" else ("optimal", float(optimum))
    assert (result.status, result.cost) == expected


@pytest.mark.parametrize("seed", range(3))
def test_solutions_and_bounds_agree_with_enumeration(seed):
    program, solutions, bounds = knapsack(12, seed), [], []
    choices = np.array(list(itertools.product((0, 1), repeat=12)))
    fitting = choices[(choices @ program.matrix.T <= program.row_upper).all(axis=1)]
    optimum = (fitting @ program.cost).min() + 7
    outcome = scip.solve(job(program, report_solution=solutions.append, report_bound=bounds.append))
    assert outcome.status == "solved"
    assert outcome.bound == pytest.approx(optimum)
    assert solutions[-1] @ program.cost + 7 == pytest.approx(optimum)
    assert max(bounds) <= optimum + 1e-6


@pytest.mark.parametrize(
    "limit",
    [
        {"time_limit": 0.0},
        {"node_limit": 1},
        {"should_stop": lambda: True},
        {"options": {"limits/solutions": 1}},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_each_limit_reaches_the_solver(limit):
    assert scip.solve(job(knapsack(60), **{"options": NO_SHORTCUTS} | limit)).status == "stopped"


def test_a_gap_ends_the_search_early():
    program = knapsack(60)
    outcome = scip.solve(job(program, gap=0.2))
    assert outcome.status == "solved"
    assert outcome.bound < outcome.values @ program.cost + 7 - 1


def test_a_partial_start_is_completed():
    program, solutions = knapsack(12), []
    start = scip.solve(job(program)).values
    partial = np.where(np.arange(12) < 10, start.round(), np.nan)
    options = {"heuristics/trivial/freq": -1}  # it would come first, with all zeros
    scip.solve(job(program, start=partial, options=options, report_solution=solutions.append))
    assert solutions[0] @ program.cost == pytest.approx(start @ program.cost)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"limits/node": 5}, "did you mean 'limits/nodes'"),
        ({"limits/nodes": 1.5}, "must be of type int"),
        ({"limits/nodes": -7}, "refuses the value"),
        ({"limits/time": 5}, "rsp sets this itself"),
    ],
)
def test_a_wrong_option_is_refused(options, problem):
    config = rsp.SolverConfig(solver="scip", options=options)
    with pytest.raises(rsp.InputError, match=problem):
        rsp.solve(CASES / "tiny" / "airtime-1.json", solver=config)
