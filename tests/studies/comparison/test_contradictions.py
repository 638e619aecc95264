import pytest

from tests.studies.comparison.made_up import compared, run


def own_objective(status, value, bound):
    return {"status": status, "objective": value, "objective_bound": bound, "constraints_hash": "c"}


OPTIMUM = {"status": "optimal", "cost": 100}


@pytest.mark.parametrize(
    ("first", "second", "kinds"),
    [
        (OPTIMUM, {"status": "optimal", "cost": 101}, ["different optima"]),
        (OPTIMUM, {"status": "no_solution", "bound": 101}, ["bound above a cost"]),
        (OPTIMUM, {"status": "feasible", "cost": 99}, ["bound above a cost"]),
        (OPTIMUM, {"status": "infeasible"}, ["infeasible with a plan"]),
        (OPTIMUM, {"status": "optimal", "cost": 100 + 1e-10}, []),
        (OPTIMUM, {"status": "feasible", "cost": 120, "bound": 100}, []),
        (OPTIMUM, {"status": "error"}, []),
        (OPTIMUM, {"status": "optimal", "cost": 110, "constraints_hash": "c"}, []),
        (OPTIMUM, {"status": "optimal", "cost": 90, "unserved_penalty": 5}, []),
        ({"status": "infeasible"}, {"status": "no_solution", "bound": 5}, []),
        (own_objective("optimal", 8, 8), own_objective("feasible", 5, 9), []),
        (own_objective("optimal", 8, 8), own_objective("feasible", 5, None), []),
        (own_objective("optimal", 8, 8), own_objective("feasible", 5, 7), ["bound above a cost"]),
    ],
)
def test_pairs_of_runs(tmp_path, first, second, kinds):
    found = compared(tmp_path, run("p", "a", **first), run("p", "b", **second)).contradictions
    assert list(found.kind) == kinds


def test_a_superseded_run_can_still_contradict(tmp_path):
    old, new = run("p", "a", "optimal", cost=101), run("p", "a", "optimal", cost=100)
    (found,) = compared(tmp_path, old, new).contradictions.itertuples()
    assert (found.run_id, found.other_run_id) == (old.run_id, new.run_id)
    assert found.description == "a proves an optimum of 101, but a proves 100"
