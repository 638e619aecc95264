"""Every exact method against stored optima and against enumeration."""

import math
from functools import cache

import pytest

import rsp
from tests.enumeration import Enumeration
from tests.generated import assert_optimum, case, case_data, expected_values, multi_flow

TINY = expected_values("tiny")
EXACT_METHODS = ["auto", "milp", "paper-milp"]
SEEDS = range(60)


def stored_optimum(name):
    return float(TINY[name]["optimum"].replace("infeasible", "inf"))


@cache
def enumerated(seed, penalty=None):
    return Enumeration(multi_flow(seed), penalty).optimum()


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("name", TINY)
def test_stored_tiny_cases(name, method, solver):
    result = rsp.solve(case(name), method=method, solver=solver)
    assert_optimum(result, stored_optimum(name))
    assert (result.method, result.solver) == (method, solver)


@pytest.mark.parametrize("name", TINY)
def test_the_enumeration_gives_the_stored_optima(name):
    assert Enumeration(case_data(name)).optimum() == stored_optimum(name)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_instances_match_enumeration(seed):
    instance = rsp.Instance.from_dict(multi_flow(seed))
    for method in EXACT_METHODS:
        solver = "gurobi" if seed % 3 == 0 else "highs"
        assert_optimum(rsp.solve(instance, method=method, solver=solver), enumerated(seed))


@pytest.mark.parametrize("penalty", [0, 7.5, 40, 1e6])
@pytest.mark.parametrize("seed", range(8))
def test_unserved_demands_match_enumeration(seed, penalty):
    instance = rsp.Instance.from_dict(multi_flow(seed))
    for method in ("auto", "milp"):
        result = rsp.solve(instance, method=method, unserved_penalty=penalty)
        assert_optimum(result, enumerated(seed, penalty))
        assert result.penalty_cost == penalty * len(result.unserved)
        assert result.routes.cost.sum() + result.penalty_cost == pytest.approx(result.cost)


@pytest.mark.parametrize("rule", [4, 6, 7])
def test_each_rule_binds_in_several_random_instances(rule):
    relaxed = (Enumeration(multi_flow(seed), without_rule=rule).optimum() for seed in SEEDS)
    assert sum(cost < enumerated(seed) for seed, cost in zip(SEEDS, relaxed, strict=True)) >= 3


@pytest.mark.parametrize("unit", [1e-7, 1e9])
@pytest.mark.parametrize("name", ["interference-1", "airtime-1", "self-interference-1"])
def test_the_units_of_cost_and_volume_do_not_matter(name, unit):
    data = case_data(name)
    data["costs"] = {kind: cost * unit for kind, cost in data["costs"].items()}
    data["capacity"] *= unit
    for demand in data["demands"]:
        demand["volume"] *= unit
    for method in EXACT_METHODS:
        result = rsp.solve(rsp.Instance.from_dict(data), method=method)
        assert_optimum(result, stored_optimum(name) * unit)


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize(("excess", "optimum"), [(0, 20), (1e-8, 30), (1e-3, 30)])
def test_an_overload_below_the_solvers_tolerance_is_still_one(method, excess, optimum):
    instance = rsp.Instance.from_dict(
        {
            "channels": 1,
            "epochs": 1,
            "costs": {"link": 10, "channel": 1},
            "capacity": 0.3,
            "interference": "none",
            "single_radio": False,
            "nodes": [{"id": name} for name in "abc"],
            "links": [{"from": i, "to": j} for i, j in ("ab", "ac", "cb")],
            "demands": [
                {"id": 1, "source": "a", "target": "b", "volume": 0.1},
                {"id": 2, "source": "a", "target": "b", "volume": 0.2 + excess},
            ],
        }
    )
    assert_optimum(rsp.solve(instance, method=method), optimum)


def test_the_random_instances_include_infeasible_ones():
    assert 3 <= sum(enumerated(seed) == math.inf for seed in SEEDS) <= len(SEEDS) / 2
