import random

import pandas as pd
import pytest

import rsp
from rsp.checker import check_hops
from rsp.data.plan import Hop
from tests.enumeration import Enumeration
from tests.generated import ROOT, case, multi_flow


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


def test_random_plans_get_the_verdict_of_the_enumeration():
    verdicts = []
    for seed in range(150):
        data, draw = multi_flow(seed), random.Random(seed)
        truth, hops, cost, fits = Enumeration(data, unserved_penalty=3), [], 0, True
        earlier = [()] * len(data["demands"])
        for epoch in range(1, data["epochs"] + 1):
            routes = [draw.choice(truth.routes(demand, epoch)) for demand in data["demands"]]
            cost += sum(truth.costs([a], [b]).item() for a, b in zip(earlier, routes, strict=True))
            fits, earlier = (
                fits and truth.fitting(epoch, [[route] for route in routes]).item(),
                routes,
            )
            for demand, route in zip(data["demands"], routes, strict=True):
                hops += [Hop(demand["id"], epoch, n, *hop) for n, hop in enumerate(route, 1)]
        verdict = check_hops(rsp.Instance.from_dict(data), hops, unserved_penalty=3)
        assert (verdict.feasible, verdict.cost) == (fits, cost)
        verdicts.append(fits)
    assert 15 < sum(verdicts) < 135
