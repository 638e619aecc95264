import ast
import random
from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest

import rsp
from rsp.checker import check_hops, check_plan, grouping, interference
from rsp.data.plan import Hop, Plan
from tests.enumeration import Enumeration, route_in_place
from tests.generated import ROOT, case, grid, mixed, multi_flow


@pytest.fixture
def example():
    return rsp.read(ROOT / "instances" / "example.json")


def example_routes():
    on_b_c = {1: "2", 2: "2", 3: "1"}
    rows = [("video", e, 1, "a", "b", "1") for e in on_b_c]
    rows += [("video", e, 2, "b", "c", channel) for e, channel in on_b_c.items()]
    return pd.DataFrame(rows, columns=Hop._fields)


def test_the_cost_is_split_by_kind(example):
    verdict = rsp.check(example, example_routes())
    assert verdict.feasible
    assert (verdict.cost, verdict.setup_cost, verdict.channel_change_cost) == (21, 20, 1)
    assert verdict.changes == ["setup", "setup", "none", "none", "none", "channel"]


@pytest.mark.parametrize(
    ("row", "change", "words"),
    [
        (4, {"channel": "1"}, "primary user 'tv' is active"),
        (5, {"channel": "2"}, "(outage)"),
        (0, {"channel": "9"}, "no channel '9'"),
        (0, {"to_node": "c"}, "no link from 'a' to 'c'"),
        (0, {"epoch": 4}, "epochs run from 1 to 3"),
        (0, {"demand": "audio"}, "no such demand"),
        (3, {"hop": 3}, "count up from 1"),
        (3, {"to_node": "a"}, "visits 'a' more than once"),
        (0, {"from_node": "c"}, "not at its source"),
    ],
)
def test_each_violation_is_named(example, row, change, words):
    routes = example_routes()
    routes.loc[row, list(change)] = list(change.values())
    assert any(words in str(violation) for violation in rsp.check(example, routes).violations)


def test_a_missing_route_is_a_violation(example):
    [violation] = rsp.check(example, example_routes().query("epoch != 2")).violations
    assert str(violation) == "route: epoch 2: demand 'video' has no route"


def test_a_wrong_claim_of_cost_is_a_violation(example):
    verdict = rsp.check(example, example_routes().assign(cost=[10, 0, 0, 10, 0, 0]))
    assert [violation.rule for violation in verdict.violations] == ["cost"]


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("link-capacity-1", "link_capacity"),
        ("airtime-1", "node_airtime"),
        ("interference-1", "interference"),
    ],
)
def test_each_capacity_rule_is_checked(name, rule):
    instance = case(name)
    verdict = rsp.check(instance, rsp.solve(instance.replace(capacity=None)))
    assert rule in {violation.rule for violation in verdict.violations}


@pytest.mark.parametrize("family", [multi_flow, mixed])
def test_random_plans_get_the_verdict_of_the_enumeration(family):
    verdicts = []
    for seed in range(150):
        data, draw = family(seed), random.Random(seed)
        truth, hops, cost, fits = Enumeration(data, unserved_penalty=3), [], 0, True
        earlier = [route_in_place(demand) for demand in data["demands"]]
        for epoch in range(1, data["epochs"] + 1):
            routes = [draw.choice(truth.routes(demand, epoch)) for demand in data["demands"]]
            fits &= truth.fitting(epoch, [[route] for route in routes]).item()
            for demand, before, route in zip(data["demands"], earlier, routes, strict=True):
                cost += truth.costs(demand, epoch, [before], [route]).item()
                hops += [Hop(demand["id"], epoch, n, *hop) for n, hop in enumerate(route, 1)]
            earlier = routes
        instance = rsp.Instance.from_dict(data)
        verdict = check_hops(instance, hops, unserved_penalty=3)
        assert (verdict.feasible, verdict.cost) == (fits, pytest.approx(cost, rel=1e-12))
        assert check_plan(instance, Plan.from_hops(instance, hops), 3) == verdict
        verdicts.append(fits)
    assert 15 < sum(verdicts) < 135


def test_the_checker_shares_no_code_with_the_algorithms():
    imported, attributes = set(), set()
    for path in (ROOT / "rsp" / "checker").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and not node.module.startswith("rsp.checker"):
                imported.add(node.module)
            elif isinstance(node, ast.Attribute):
                attributes.add(node.attr)
    own = {module for module in imported if module.startswith("rsp")}
    assert own == {"rsp.data.instance", "rsp.data.plan", "rsp.data.schema"}
    assert not attributes & {"network", "prices"}


CHANGING = ROOT / "instances" / "changing-network.json"
CHANGING_HOPS = [("d", 1, 1, "a", "c", "1"), ("d", 2, 1, "a", "b", "1"), ("d", 2, 2, "b", "c", "1")]


def frame(rows):
    return pd.DataFrame(rows, columns=Hop._fields)


def test_running_costs_stand_beside_the_changes_and_idle_epochs_pay_no_penalty():
    verdict = rsp.check(CHANGING, frame(CHANGING_HOPS), unserved_penalty=100)
    assert (verdict.feasible, verdict.cost, verdict.use_cost, verdict.unserved) == (True, 17, 3, [])
    assert verdict.changes == ["none", "link", "link"]
    assert (verdict.hop_costs, verdict.use_costs) == ([0, 4, 10], [0.5, 0.5, 2])


@pytest.mark.parametrize(
    ("routes", "words"),
    [
        (frame([*CHANGING_HOPS, ("d", 3, 1, "a", "b", "1")]), "epoch 3: demand 'd' is idle, yet"),
        (frame([CHANGING_HOPS[0], ("d", 2, 1, "a", "c", "1")]), "the link does not exist then"),
        (frame(CHANGING_HOPS).assign(use_cost=0.5), "hop 2: the use_cost is 2, not 0.5"),
    ],
    ids=["idle", "absent", "claim"],
)
def test_the_violations_of_format_2_are_named(routes, words):
    [violation] = rsp.check(CHANGING, routes).violations
    assert words in str(violation)


@pytest.mark.parametrize(("route", "first"), [(None, "setup"), ([["a", "b", 1]], "link")])
def test_a_demand_sets_up_once_and_pays_again_after_a_rest(route, first):
    demand = {"id": "d", "source": "a", "target": "b", "volume": [0, 1, 0], "route": route}
    always = {"id": "e", "source": "a", "target": "b", "during": [[1, 1], [3, 3]]}
    instance = rsp.read(CHANGING).replace(demands=[demand, always])
    hops = [Hop(name, epoch, 1, "a", "b", "1") for name, epoch in (("d", 2), ("e", 1), ("e", 3))]
    verdict = check_hops(instance, hops)
    assert (verdict.changes, verdict.hop_costs) == ([first, "setup", "link"], [4, 4, 4])


def test_any_damage_to_a_route_is_noticed():
    """The walks of up to five hops that the checker passes are exactly the simple paths."""
    data = {"demands": [{"id": "d", "source": "r0c0", "target": "r1c1"}]}
    instance = rsp.Instance.from_dict(grid(2, 3, channels=1, epochs=1) | data)
    graph, walks, passed = instance.to_networkx(), [("r0c0",)], set()
    for _ in range(5):
        walks = [(*walk, head) for walk in walks for head in graph[walk[-1]]]
        for walk in walks:
            hops = [Hop("d", 1, n, *arc, "1") for n, arc in enumerate(pairwise(walk), 1)]
            if check_plan(instance, Plan.from_hops(instance, hops)).feasible:
                passed.add(walk)
                for gap in range(len(hops)):
                    broken = Plan.from_hops(instance, hops[:gap] + hops[gap + 1 :])
                    assert not check_plan(instance, broken).feasible
    assert passed == set(map(tuple, nx.all_simple_paths(graph, "r0c0", "r1c1")))


@pytest.mark.parametrize("seed", range(30))
def test_each_overloaded_set_is_found_however_the_work_is_divided(seed, monkeypatch):
    monkeypatch.setattr(interference, "_MOST_PAIRS", [1, 50, 10**6][seed % 3])
    monkeypatch.setattr(grouping, "_is_dense", lambda *_: seed % 2)
    data, draw = mixed(seed, epochs=6, demands=2) | {"single_radio": False}, random.Random(seed)
    truth, hops, overloaded = Enumeration(data, 3, without_rule=4), [], set()
    for epoch in range(1, 7):
        routes = [draw.choice(truth.routes(demand, epoch)) for demand in data["demands"]]
        if not truth.fitting(epoch, [[route] for route in routes]).item():
            overloaded.add(epoch)
        for demand, route in zip(data["demands"], routes, strict=True):
            hops += [Hop(demand["id"], epoch, n, *hop) for n, hop in enumerate(route, 1)]
    violations = check_hops(rsp.Instance.from_dict(data), hops, 3).violations
    assert {each.epoch for each in violations if each.rule == "interference"} == overloaded


def test_an_epoch_past_64_bits_is_a_violation(example):
    verdict = rsp.check(example, frame([("video", 2**80, 1, "a", "b", "1")]))
    assert verdict.violations[0].epoch == 2**80
