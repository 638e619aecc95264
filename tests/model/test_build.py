import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import rsp
from rsp.model import loads
from tests.enumeration import Enumeration, volume
from tests.generated import ROOT, assert_optimum, case, expected_values, grid, mixed


def raw_optimum(model):
    """Of the model alone, solved by Pyomo with no loop cuts and no checker."""
    options = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    results = SolverFactory("highs").solve(model, rel_gap=0, threads=1, **options)
    return math.inf if results.incumbent_objective is None else results.incumbent_objective


@pytest.mark.parametrize("formulation", ["tight", "paper"])
@pytest.mark.parametrize(
    ("family", "name"),
    [
        ("link_capacity", "link-capacity-1"),
        ("node_airtime", "airtime-1"),
        ("interference", "interference-1"),
    ],
)
def test_the_optimum_is_wrong_without_a_family(family, name, formulation):
    model = rsp.build_model(case(name), formulation)
    optimum = float(expected_values("tiny")[name]["optimum"])
    assert raw_optimum(model) == pytest.approx(optimum)
    model.component(family).deactivate()
    assert raw_optimum(model) < optimum - 0.5


def test_without_one_channel_an_arc_can_take_two():
    model = rsp.build_model(rsp.Instance.from_dict(grid(1, 4, 2, 1)))
    model.both = pyo.Constraint(expr=rsp.link_use(model, "r0c1", "r0c2") == 2)
    assert raw_optimum(model) == float("inf")
    model.one_channel.deactivate()
    assert raw_optimum(model) == pytest.approx(50)


@pytest.mark.parametrize(
    ("formulation", "family"),
    [
        ("tight", "flow_balance"),
        ("tight", "link_change"),
        ("tight", "channel_change"),
        ("paper", "link_change_cost"),
        ("paper", "channel_change_cost"),
    ],
)
def test_routes_or_changes_go_unpaid_without_a_family(formulation, family):
    """The direct link must change its channel, and then give way to a detour of three."""
    outages = [
        {"from": "r0c0", "to": "r0c1", "channels": [2], "epochs": [1, 4]},
        {"from": "r0c0", "to": "r0c1", "channels": [1], "epochs": [3, 4]},
        {"from": "r1c0", "to": "r1c1", "epochs": [1]},
    ]
    demands = [{"id": "d", "source": "r0c0", "target": "r0c1"}]
    instance = rsp.Instance.from_dict(grid(2, 2, 2, 5, outages=outages, demands=demands))
    model = rsp.build_model(instance, formulation)
    model.direct = pyo.Constraint(expr=rsp.hop_count(model, epoch=3) <= 1)
    assert raw_optimum(model) == pytest.approx(41)
    model.component(family).deactivate()
    assert raw_optimum(model) < 40.5


def test_without_no_return_a_route_can_enter_its_source():
    model = rsp.build_model(rsp.Instance.from_dict(grid(2, 2, 1, 1)))
    model.back = pyo.Constraint(expr=rsp.link_use(model, "r0c1", "r0c0") == 1)
    assert raw_optimum(model) == math.inf
    model.no_return.deactivate()
    assert raw_optimum(model) == pytest.approx(40)


def test_without_load_definition_summed_loads_limit_nothing(monkeypatch):
    monkeypatch.setattr(loads, "_MOST_DIRECT_TERMS", 0)
    model = rsp.build_model(case("interference-1"))
    assert raw_optimum(model) == pytest.approx(55)
    model.load_definition.deactivate()
    assert raw_optimum(model) < 54.5


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("method", ["milp", "paper-milp"])
def test_the_format_2_cases_give_their_optima(method, solver):
    for name, expected in expected_values("format2").items():
        optimum = float(expected["optimum"].replace("infeasible", "inf"))
        assert_optimum(rsp.solve(case(name), method=method, solver=solver), optimum)


@pytest.mark.parametrize(("method", "first_seed"), [("milp", 40), ("paper-milp", 48)])
def test_mixed_features_match_enumeration(method, first_seed):
    for seed in range(first_seed, first_seed + 8):
        data = mixed(seed, epochs=18 if seed == 40 else None, demands=2)
        penalty = 31 if seed % 3 == 0 else None
        result = rsp.solve(rsp.Instance.from_dict(data), method=method, unserved_penalty=penalty)
        assert_optimum(result, Enumeration(data, penalty).optimum())


def test_x_exists_only_where_the_channel_is_usable():
    model = rsp.build_model(ROOT / "instances" / "example.json")
    on_b_c = {key[3:] for key in model.x if key[:3] == ("video", "b", "c")}
    assert on_b_c == {("1", 1), ("2", 1), ("2", 2), ("1", 3)}


def test_an_idle_demand_has_no_variables():
    demands = [{"id": "d", "source": "r0c0", "target": "r0c1", "volume": [1, 0, 2]}]
    instance = rsp.Instance.from_dict(grid(1, 2, 1, 3, demands=demands))
    model = rsp.build_model(instance, unserved_penalty=5)
    assert {key[-1] for key in model.x} == {1, 3}
    assert list(model.unserved) == [("d", 1), ("d", 3)]


@pytest.mark.parametrize("seed", range(6))
def test_helpers_count_what_the_routes_show(seed):
    data = mixed(seed, demands=2)
    model = rsp.build_model(rsp.Instance.from_dict(data), "paper" if seed % 2 else "tight")
    result = rsp.solve_model(model, method="milp")
    routes, demands = result.routes, {demand["id"]: demand for demand in data["demands"]}
    assert pyo.value(model.cost) == pytest.approx(result.cost)
    hop = routes.iloc[0]
    same_arc = (routes.from_node == hop.from_node) & (routes.to_node == hop.to_node)
    assert pyo.value(rsp.link_use(model, hop.from_node, hop.to_node)) == same_arc.sum()
    early = routes.query("demand == 'd1' and epoch <= 2")
    assert pyo.value(rsp.hop_count(model, "d1", [1, 2])) == len(early)
    on_first = routes.query("channel == '1'").itertuples()
    carried = sum(volume(demands[hop.demand], hop.epoch) for hop in on_first)
    assert pyo.value(rsp.channel_load(model, 1)) == carried
    for node in model.instance.nodes:
        touching = routes[(routes.from_node == node.id) | (routes.to_node == node.id)]
        visits = len(touching.drop_duplicates(["demand", "epoch"]))
        assert pyo.value(rsp.node_use(model, node.id)) == visits
    rsp.change_count(model)  # gives the paper's model its indicators
    changes = rsp.solve_model(model, method="milp").routes.change
    assert pyo.value(rsp.change_count(model)) == changes.isin(["link", "channel"]).sum()
    assert pyo.value(rsp.change_count(model, links_only=True)) == (changes == "link").sum()


@pytest.mark.parametrize(("least", "status"), [(0, "optimal"), (1, "infeasible")])
def test_an_empty_sum_is_safe(least, status):
    model = rsp.build_model(ROOT / "instances" / "example.json")
    model.mine = pyo.Constraint(expr=rsp.link_use(model, "b", "c", channel=1, epoch=2) >= least)
    assert rsp.solve_model(model).status == status


def test_a_clone_is_a_model_of_its_own():
    model = rsp.build_model(case("channel-change-1"))
    clone = model.clone()
    clone.never = pyo.Constraint(expr=rsp.hop_count(clone) <= 0)
    assert (rsp.solve_model(clone).status, rsp.solve_model(model).cost) == ("infeasible", 22)


def test_a_model_past_the_limit_is_refused_before_it_is_built():
    instance = rsp.Instance.from_dict(grid(10, 10, 100, 1000))
    result = rsp.solve(instance, method="milp")
    assert (result.status, result.stop_reason) == ("error", "size_limit")
