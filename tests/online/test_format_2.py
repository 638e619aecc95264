"""Policies on instances whose links, prices and demands change."""

import copy
import dataclasses
import random
from itertools import chain, islice

import numpy as np
import pandas as pd
import pytest

import rsp
from rsp.online import Simulation, StuckError
from rsp.online.beliefs import Beliefs
from rsp.online.running_costs import RunningCosts
from rsp.scenarios import disk_graph
from rsp.scenarios.movement import during
from tests.enumeration import Enumeration
from tests.generated import case, expected_values, single_flow
from tests.online.support import POLICIES, WITHOUT_FORESIGHT, views

EPOCHS, NOW = 8, 4


def everything_changes(seed=1):
    """As file data. Demand d3 is only ever active after NOW."""
    settings = {"nodes": 12, "radius": 0.5, "speed": 0.1, "distance_cost": 9, "channels": 2}
    rules = {"capacity": 7, "interference": "range=0.2", "radios": 2, "link_outages": 0.1}
    data = disk_graph(**settings, **rules, epochs=EPOCHS, demands=3, seed=seed).to_dict()
    data["costs"]["use"] = {"1": [1] * EPOCHS}
    data["links"][0]["costs"] = {"link": 4}
    first, second, third = data["demands"]
    first["volume"], second["volume"], third["during"] = [2, 0, 1, 2] * 2, 1, [[EPOCHS, EPOCHS]]
    return data


def with_another_future(data, seed):
    """The same up to NOW. After it, all that can change is drawn anew, constants included."""
    data, draw = copy.deepcopy(data), random.Random(seed)

    def values(old, *choices):
        past = old[:NOW] if isinstance(old, list) else [old] * NOW
        return past + draw.choices(choices, k=EPOCHS - NOW)

    def redraw_ranges(record):
        ranges = record.get("during", [[1, EPOCHS]])
        there = [any(a <= epoch <= b for a, b in ranges) for epoch in range(1, EPOCHS + 1)]
        record["during"] = during(np.flatnonzero(values(there, True, False)), EPOCHS)

    data["costs"]["use"]["1"] = values(1, 0, 50)
    for node in data["nodes"]:
        node["x"], node["y"] = values(node["x"], 0.1, 0.7), values(node["y"], 0.3, 0.9)
    for link in data["links"]:
        redraw_ranges(link)
        if "use" in link["costs"]:
            link["costs"]["use"] = values(link["costs"]["use"], 0, 3, 70)
    for demand in data["demands"]:
        redraw_ranges(demand)
        demand["volume"] = values(demand.get("volume", 1), 0, 0.1, 6, 40)
    return data


def so_far(data, policy):
    simulation = Simulation(rsp.Instance.from_dict(data), policy, unserved_penalty=1000)
    return list(islice(simulation, NOW)), simulation.cost


def test_a_view_is_the_same_whatever_comes_later():
    def seen(data):
        facts = []

        def spy(view):
            for field in dataclasses.fields(view):
                value = getattr(view, field.name)
                if isinstance(value, np.ndarray):  # with any larger array that it is a part of
                    value = [value.tolist(), np.asarray(value.base).tolist()]
                elif field.name == "random":
                    value = value.random()
                facts.append(value.to_dict() if field.name == "instance" else copy.copy(value))
            return view.change_cost

        so_far(data, spy)
        return facts

    data = everything_changes()
    facts = seen(data)
    assert facts and all(seen(with_another_future(data, seed)) == facts for seed in range(3))


@pytest.mark.parametrize("policy", WITHOUT_FORESIGHT)
def test_no_decision_depends_on_the_future_or_on_links_and_demands_yet_to_come(policy):
    data = everything_changes()
    decided = so_far(data, policy)
    assert so_far(with_another_future(data, 0), policy) == decided
    links = [link for link in data["links"] if link.get("during", [[1]])[0][0] <= NOW]
    pairs = [(link["from"], link["to"]) for link in links]
    outages = [each for each in data["outages"] if (each["from"], each["to"]) in pairs]
    assert len(links) < len(data["links"])
    without = {"links": links, "outages": outages, "demands": data["demands"][:2]}
    assert so_far(data | without, policy) == decided


def test_a_view_shows_the_present():
    data = everything_changes()
    data["outages"], data["primary_users"] = [], []
    instance = rsp.Instance.from_dict(data)
    network, seen = instance.network, views(instance)
    assert [view.epoch for view in seen if view.demand.id == "d1"] == [1, 3, 4, 5, 7, 8]
    for view in seen:
        now, shown = view.epoch - 1, view.instance.network
        there = network.exists[network.arc_link, now]
        assert view.instance == rsp.Instance.from_dict(view.instance.to_dict())
        assert (shown.tracks == network.tracks[:, [now]]).all()
        assert (shown.volumes == network.volumes[:, [now]]).all()
        assert (shown.exists == network.exists[:, [now]]).all()
        assert (view.exists[-1] == there).all() and (there == view.usable[-1].T).all()
        use = instance.prices.use[network.arc_link[there], :, now]
        assert (view.use_cost[there] == use).all()
        assert (view.instance.prices.use[network.arc_link[there], :, -1] == use).all()


@pytest.mark.parametrize("policy", POLICIES)
def test_policies_keep_the_rules_and_count_the_costs_as_the_checker_does(policy):
    for name, values in expected_values("format2").items():
        simulation = Simulation(case(name), policy)
        if values["optimum"] == "infeasible":
            with pytest.raises(StuckError):
                list(simulation)
            continue
        checked = rsp.check(case(name), pd.DataFrame(chain(*simulation)))
        assert checked.feasible, name
        assert simulation.cost == pytest.approx(checked.cost)
        assert checked.cost >= float(values["optimum"])


@pytest.mark.parametrize("seed", range(4))
def test_a_rolling_horizon_that_foresees_everything_reaches_the_optimum(seed):
    draw = random.Random(seed)
    data = single_flow(seed, rows=2, epochs=7, chance=0.15)
    for link in data["links"]:
        use = {"1": draw.choices([0, 1, 9], k=7), "2": draw.choice([0, 4])}
        link["costs"] = {"link": draw.randint(2, 12), "use": use}
    data["links"][2]["during"] = [[2, 5]]
    route = [["r0c0", "r1c0", "2"], ["r1c0", "r1c1", "1"], ["r1c1", "r1c2", "1"]]
    data["demands"][0] |= {"route": route, "during": [[1, 4], [6, 7]]}
    result = rsp.solve(rsp.Instance.from_dict(data), method="rolling-horizon:foresight=9")
    assert result.cost == Enumeration(data).optimum()


def test_a_forecast_ends_at_the_foresight():
    data, policy = everything_changes(), "rolling-horizon:foresight=2,error=0.1"
    simulations = (
        Simulation(rsp.Instance.from_dict(each), policy)
        for each in (data, with_another_future(data, 0))
    )
    first, second = (list(islice(simulation, NOW - 2)) for simulation in simulations)
    assert first == second


def two_ways(epochs, short=None, long=None, **demand):
    """From s to t over one link, or over two through `m`."""
    links = [{"from": "s", "to": "t"} | (short or {})]
    links += [{"from": a, "to": b} | (long or {}) for a, b in ("sm", "mt")]
    return rsp.Instance.from_dict(
        {
            "channels": 2,
            "epochs": epochs,
            "costs": {"link": 10, "channel": 1},
            "nodes": [{"id": node} for node in "smt"],
            "links": links,
            "demands": [{"id": "d", "source": "s", "target": "t"} | demand],
        }
    )


def hop_counts(instance, policy="lookahead"):
    return [len(hops) for hops in Simulation(instance, policy)]


@pytest.mark.parametrize("policy", ["cheapest-repair", "lookahead", "paper-heuristic"])
def test_a_route_in_place_is_kept_until_its_demand_has_been_idle(policy):
    instance = two_ways(3, route=[["s", "m", 2], ["m", "t", 1]], volume=[1, 0, 1])
    assert hop_counts(instance, policy) == [2, 0, 1]
    assert rsp.solve(instance, method=policy).cost == 10


@pytest.mark.parametrize("policy", ["cheapest-repair", "lookahead"])
@pytest.mark.parametrize("costs", [{"link": 21}, {"use": 11}])
def test_a_dear_link_is_avoided(policy, costs):
    assert hop_counts(two_ways(1, short={"costs": costs}), policy) == [2]


@pytest.mark.parametrize(("epochs", "hops"), [(19, 1), (22, 2), (100, 2)])
def test_lookahead_leaves_a_working_route_if_the_saving_repays_the_change(epochs, hops):
    saving = 1 if epochs < 100 else 0.25  # too little to show within one sampled future
    instance = two_ways(epochs, short={"costs": {"use": saving}}, route=[["s", "t", 1]])
    assert hop_counts(instance) == [hops] * epochs


def test_lookahead_follows_the_cheap_channel_only_when_that_pays():
    def channels(first):
        instance = two_ways(6, short={"costs": {"use": {"1": first, "2": 0.5}}})
        return "".join(hops[0].channel for hops in Simulation(instance, "lookahead"))

    assert channels([0, 0, 0, 3, 3, 3]) == "111222"
    assert channels([0, 0, 0, 0.6, 0, 0]) == "111111"


def test_lookahead_learns_which_links_come_and_go():
    flickering = {"during": [[epoch, epoch] for epoch in range(1, 21, 2)]}
    instance = two_ways(20, short=flickering, during=[[11, 20]])
    assert hop_counts(instance)[10:] == [2] * 10
    assert hop_counts(instance, "cheapest-repair")[10:12] == [1, 2]


def test_beliefs_catch_up_after_an_idle_spell():
    def final_rates(data):
        instance = rsp.Instance.from_dict(data)
        last = views(instance, lambda view: Beliefs.updated(view) and view.change_cost)[-1]
        return np.array(last.memory["beliefs"].switches()[1:])

    data = everything_changes()
    always = data["demands"][1]
    twice = always | {"during": [[2, 2], [EPOCHS, EPOCHS]]}
    rates = final_rates(data | {"demands": [always]})
    assert (final_rates(data | {"demands": [twice]}) == rates).all()


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_the_persistence_of_running_costs_is_learned(correlation):
    draw, costs, noise = np.random.default_rng(0), RunningCosts((30, 2)), 0
    means = draw.uniform(5, 15, (30, 2))
    for _ in range(400):
        noise = correlation * noise + draw.normal(size=means.shape)
        costs.observe(means + noise, draw.random(30) < 0.9)
    assert costs.persistence == pytest.approx(correlation, abs=0.03)
    assert costs.average(1) == pytest.approx(
        costs.mean + correlation * (costs.now - costs.mean), abs=0.2
    )
    assert costs.average(1000) == pytest.approx(means, abs=0.8)
