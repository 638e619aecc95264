import math

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import rsp
from rsp.model.export import export_model
from tests.generated import ROOT, case, expected_values, grid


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


def test_switching_a_rule_off_never_yields_an_overloaded_plan():
    model = rsp.build_model(case("airtime-1"))
    model.node_airtime.deactivate()
    result = rsp.solve_model(model)
    assert result.status == "error"
    assert "change the instance" in result.message


def test_x_exists_only_where_the_channel_is_usable():
    model = rsp.build_model(rsp.read(ROOT / "instances" / "example.json"))
    on_b_c = {key[3:] for key in model.x if key[:3] == ("video", "b", "c")}
    assert on_b_c == {("1", 1), ("2", 1), ("2", 2), ("1", 3)}


def test_helpers_count_what_the_routes_show():
    model = rsp.build_model(case("interference-1"))
    routes = rsp.solve_model(model).routes
    volume = routes.demand.map({demand.id: demand.volume for demand in model.instance.demands})
    hop = routes.iloc[0]
    same_arc = (routes.from_node == hop.from_node) & (routes.to_node == hop.to_node)
    assert pyo.value(rsp.link_use(model, hop.from_node, hop.to_node)) == same_arc.sum()
    assert pyo.value(rsp.hop_count(model, "d1", [1, 2])) == len(
        routes.query("demand == 'd1' and epoch <= 2")
    )
    assert pyo.value(rsp.channel_load(model, 1)) == volume[routes.channel == "1"].sum()
    for node in model.instance.nodes:
        touching = routes[(routes.from_node == node.id) | (routes.to_node == node.id)]
        assert pyo.value(rsp.node_use(model, node.id)) == len(touching.groupby(["demand", "epoch"]))
    assert pyo.value(rsp.change_count(model)) == routes.change.isin(["link", "channel"]).sum()


@pytest.mark.parametrize(("least", "status"), [(0, "optimal"), (1, "infeasible")])
def test_an_empty_sum_is_safe(least, status):
    model = rsp.build_model(rsp.read(ROOT / "instances" / "example.json"))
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


@pytest.mark.parametrize("formulation", ["tight", "paper"])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_exported_files_give_the_optimum(tmp_path, suffix, formulation):
    text = (ROOT / "tests/cases/tiny/interference-1.json").read_text()
    (tmp_path / "odd.json").write_text(text.replace("r0c0", "a b").replace("r0c1", "a-b"))
    path = tmp_path / f"model{suffix}"
    export_model(rsp.build_model(rsp.read(tmp_path / "odd.json"), formulation), path)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(55)
    assert "x(d1,r1c0,r1c1," in path.read_text()
    assert "flow_balance(d1,r1c1,2)" in path.read_text()
