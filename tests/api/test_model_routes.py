import warnings

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import rsp
from tests.generated import case, grid


def solved_in_pyomo(model):
    SolverFactory("highs").solve(model, rel_gap=0, threads=1)
    return model


@pytest.mark.parametrize(("name", "optimum"), [("interference-1", 55), ("mixed-2", 250)])
def test_a_solution_without_loops_gives_its_routes_in_silence(name, optimum):
    model = solved_in_pyomo(rsp.build_model(case(name)))
    with warnings.catch_warnings(action="error"):
        routes = rsp.routes_from_model(model)
    verdict = rsp.check(model.instance, routes)
    assert (verdict.feasible, verdict.cost) == (True, optimum)


def test_a_loop_that_saves_cost_is_left_out_with_a_warning():
    model = solved_in_pyomo(rsp.build_model(case("idle-loop-1")))
    with pytest.warns(
        UserWarning, match="not the model's 160: .* idle loop of demand 'd1'"
    ) as seen:
        routes = rsp.routes_from_model(model)
    assert routes.cost.sum() >= 170
    assert f"objective is {routes.cost.sum():g}," in str(seen[0].message)
    assert pyo.value(model.cost) == pytest.approx(160)


def test_a_loop_that_meets_a_constraint_is_an_error():
    data = grid(4, 3, 1, 1, demands=[{"id": "d", "source": "r0c0", "target": "r0c2"}])
    model = rsp.build_model(rsp.Instance.from_dict(data))
    model.via = pyo.Constraint(expr=rsp.node_use(model, "r3c1") >= 1)
    with pytest.raises(rsp.RspError, match="only by an idle loop of demand 'd' in epoch 1"):
        rsp.routes_from_model(solved_in_pyomo(model))


def test_values_that_are_no_plan_are_refused():
    model = rsp.build_model(case("airtime-1"))
    with pytest.raises(rsp.RspError, match="has no value; solve the model"):
        rsp.routes_from_model(model)
    solved_in_pyomo(model)
    model.later = pyo.Constraint(expr=rsp.hop_count(model) <= 1)
    with pytest.raises(rsp.RspError, match="changed after it was solved"):
        rsp.routes_from_model(model)
    for value, words in ((0.5, "neither 0 nor 1"), (0, "fails the checker")):
        model.x.set_values(dict.fromkeys(model.x, value), skip_validation=True)
        with pytest.raises(rsp.RspError, match=words):
            rsp.routes_from_model(model)
