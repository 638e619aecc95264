import math
from functools import partial
from itertools import combinations
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import rsp
from rsp.scenarios import barrier_grid, disk_graph, on_topology, sweep

CASES = Path(__file__).parents[1] / "cases"


def states(instance):
    """[user, epoch]"""
    epochs = np.arange(1, instance.epochs + 1)
    return np.array([np.isin(epochs, user.active) for user in instance.primary_users])


def within(ranges, epoch):
    return ranges is None or any(first <= epoch <= last for first, last in ranges)


def cut_off(instance):
    """The epochs in which some demand has no path, from the records alone."""
    found = []
    for epoch in range(1, instance.epochs + 1):
        graph = nx.Graph()
        graph.add_nodes_from(node.id for node in instance.nodes)
        for link in instance.links:
            ends = {link.from_node, link.to_node}
            lost = {
                user.channel
                for user in instance.primary_users
                if epoch in user.active and ends & set(user.nodes)
            }
            for outage in instance.outages:
                if epoch in outage.epochs and ends == {outage.from_node, outage.to_node}:
                    lost |= set(outage.channels)
            if len(lost) < len(instance.channels) and within(link.during, epoch):
                graph.add_edge(*ends)
        active = [demand for demand in instance.demands if within(demand.during, epoch)]
        if not all(nx.has_path(graph, demand.source, demand.target) for demand in active):
            found.append(epoch)
    return found


@pytest.mark.parametrize(
    ("case", "shape"),
    [
        ("grid-3ch", {}),
        ("grid-1000-nodes", {"rows": 25, "columns": 40, "stages": 6, "levels": 12}),
    ],
)
def test_the_grid_has_the_geometry_of_the_reference_cases(case, shape):
    made, known = barrier_grid(**shape), rsp.read(CASES / "single" / f"{case}.json")
    assert (made.nodes, made.links, made.demands) == (known.nodes, known.links, known.demands)
    assert [(u.channel, u.nodes) for u in made.primary_users] == [
        (u.channel, u.nodes) for u in known.primary_users
    ]


@pytest.mark.parametrize(("stages", "width"), [(1, 12), (3, 4), (4, 3), (6, 2), (12, 1), (5, 2)])
def test_stages_never_overlap_or_cover_an_edge(stages, width):
    grid = barrier_grid(columns=14, stages=stages, stage_width=width, channels=1, activity=0)
    covered = [node for user in grid.primary_users for node in user.nodes]
    assert len(covered) == len(set(covered)) == 8 * stages * width
    assert not any(node.endswith(("c0", "c13")) for node in covered)


def test_a_disk_graph_links_exactly_the_nodes_in_reach():
    disk = disk_graph(nodes=40, radius=0.3, area_radius=0.2, seed=4)
    place = {node.id: (node.x, node.y) for node in disk.nodes}
    near = {(a, b) for a, b in combinations(place, 2) if math.dist(place[a], place[b]) <= 0.3}
    assert {(link.from_node, link.to_node) for link in disk.links} == near
    assert nx.is_strongly_connected(disk.to_networkx())
    for user in disk.primary_users:
        assert all(math.dist(place[a], place[b]) <= 0.4 for a, b in combinations(user.nodes, 2))


@pytest.mark.parametrize("scenario", [barrier_grid, disk_graph])
def test_the_seed_decides_everything_and_a_longer_horizon_keeps_the_start(scenario):
    assert scenario(seed=1) == scenario(seed=1)
    assert scenario(seed=1).content_hash != scenario(seed=2).content_hash
    assert scenario(seed=1, channels=1, activity=0.1).links == scenario(seed=1).links
    assert (states(scenario(epochs=30))[:, :15] == states(scenario())).all()


@pytest.mark.parametrize(
    "process",
    [{}, {"burst": 6}, {"burst": 3, "spread": 0.25}, {"continuous": True, "spread": 0.2}],
)
def test_the_activity_follows_the_stored_model(process):
    small = {"rows": 3, "columns": 5, "stages": 1, "levels": 3, "channels": 1}
    grid = barrier_grid(**small, **process, epochs=20_000, cut_off="keep")
    for user, on in zip(grid.primary_users, states(grid), strict=True):
        stay = user.model.activity if user.model.stay_active is None else user.model.stay_active
        assert on.mean() == pytest.approx(user.model.activity, abs=0.03)
        assert on[1:][on[:-1]].mean() == pytest.approx(stay, abs=0.03)
        if "burst" in process:
            assert 1 / (1 - stay) == pytest.approx(process["burst"], rel=1e-4)
        assert "continuous" in process or abs(user.model.activity - 0.3) <= process.get("spread", 0)


def test_continuous_time_is_cut_at_every_switch():
    grid = barrier_grid(channels=1, epochs=5000, continuous=True, burst=4, cut_off="keep")
    on, durations = states(grid), np.array(grid.meta["epoch_durations"])
    assert ((on[:, 1:] != on[:, :-1]).sum(axis=0) == 1).all()
    assert (on @ durations).mean() / durations.sum() == pytest.approx(0.3, abs=0.02)
    assert (on @ durations).sum() / (on[:, 1:] > on[:, :-1]).sum() == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize(
    "harsh",
    [{"activity": 0.7}, {"activity": 0.6, "burst": 3}, {"stages": 0, "link_outages": 0.45}],
)
def test_cut_off_epochs_are_drawn_again_or_kept(harsh):
    assert cut_off(barrier_grid(channels=1, demands=2, cut_off="keep", **harsh))
    assert not cut_off(barrier_grid(channels=1, demands=2, **harsh))


def test_link_outages_have_their_rate():
    noisy = barrier_grid(stages=0, link_outages=0.2, channels=2, cut_off="keep")
    failed = sum(len(outage.epochs) for outage in noisy.outages)
    assert failed / (len(noisy.links) * 2 * 15) == pytest.approx(0.2, abs=0.02)


def test_demands_volumes_and_capacity():
    disk = disk_graph(nodes=30, demands=30, volume=0.5, max_volume=1.5, capacity=28, activity=0.1)
    assert {demand.volume for demand in disk.demands} == {0.5, 1.0, 1.5}
    assert disk.capacity == 28
    listed = barrier_grid(demands=[("r0c0", "r7c12"), ("r1c0", "r1c1", 3)], store_model=False)
    assert [(d.target, d.volume) for d in listed.demands] == [("r7c12", 1), ("r1c1", 3)]
    assert not any(user.model for user in listed.primary_users)


def test_an_instance_keeps_what_is_not_named():
    base = rsp.read(CASES / "multi" / "disk-60-10-flows.json")
    again = on_topology(base, epochs=20, activity=0.1, seed=3)
    assert (again.links, again.demands, again.capacity) == (base.links, base.demands, 28)
    assert [user.nodes for user in again.primary_users] == [u.nodes for u in base.primary_users]
    assert again.epochs == 20
    assert not cut_off(again)
    changed = on_topology(base, channels=2, areas=4, demands=3, capacity=5, activity=0.1)
    assert (len(changed.primary_users), len(changed.demands), changed.capacity) == (8, 3, 5)


def test_areas_on_a_graph_without_positions_are_neighbourhoods():
    graph = nx.petersen_graph()
    made = on_topology(graph, demands=[(0, 7)], areas=3)
    neighbourhoods = [{str(near) for near in (node, *graph[node])} for node in graph]
    assert len(made.primary_users) == 9
    assert all(set(user.nodes) in neighbourhoods for user in made.primary_users)
    with pytest.raises(rsp.InputError, match="position"):
        on_topology(graph, area_radius=1)


def test_a_sweep_gives_every_combination_under_its_own_name():
    made = list(sweep(barrier_grid, channels=[1, 2], seed=range(2), demands=[("r0c0", "r0c1")]))
    assert [instance.name for instance in made] == [
        f"grid-channels{channels}-seed{seed}" for channels in (1, 2) for seed in (0, 1)
    ]
    alone = barrier_grid(channels=2, seed=1, demands=[("r0c0", "r0c1")])
    assert made[-1].content_hash == alone.content_hash


@pytest.mark.parametrize(
    ("released", "scenario", "settings"),
    [
        ("2629bfa5e8323c78", barrier_grid, {"seed": 1}),
        (
            "2128b9293e936517",
            barrier_grid,
            {"channels": 1, "activity": 0.6, "burst": 5, "spread": 0.2, "seed": 2}
            | {"demands": 3, "max_volume": 3, "capacity": 9},
        ),
        ("dc5c7eb91d43269c", barrier_grid, {"continuous": True, "link_outages": 0.1, "seed": 3}),
        (
            "7f949c443c023389",
            disk_graph,
            {"nodes": 40, "demands": 5, "max_volume": 2, "link_outages": 0.05, "seed": 4},
        ),
        (
            "9bd7d8b84a5a49d2",
            partial(on_topology, nx.cycle_graph(12)),
            {"demands": 2, "activity": 0.4, "seed": 5},
        ),
        (
            "4cf5cb0f5d401f08",
            lambda **settings: on_topology(disk_graph(nodes=30, demands=2), **settings),
            {"epochs": 20, "channels": 2, "area_radius": 0.2, "seed": 6},
        ),
    ],
)
def test_a_seed_gives_what_it_gave_in_the_first_release(released, scenario, settings):
    assert scenario(**settings).content_hash.startswith(released)


def moving(**settings):
    return disk_graph(**{"nodes": 16, "radius": 0.35, "speed": 0.08, "epochs": 30} | settings)


def test_moving_nodes_are_linked_exactly_while_in_reach():
    disk = moving(seed=1, distance_cost=7, use_cost=0.5)
    for epoch in range(disk.epochs):
        place = {node.id: (node.x[epoch], node.y[epoch]) for node in disk.nodes}
        lengths = {(a, b): math.dist(place[a], place[b]) for a, b in combinations(place, 2)}
        costs = {
            (link.from_node, link.to_node): link.costs.use[epoch]
            for link in disk.links
            if within(link.during, epoch + 1)
        }
        near = {pair: 0.5 + 7 * length for pair, length in lengths.items() if length <= 0.35}
        assert costs == pytest.approx(near, abs=0.005)


def test_nodes_keep_their_speed_and_wait_at_waypoints():
    def steps(disk):
        return np.hypot(*np.diff([[n.x for n in disk.nodes], [n.y for n in disk.nodes]]))

    assert np.median(steps(moving())) == pytest.approx(0.08, abs=1e-4)
    assert 0 < steps(moving()).min() < steps(moving()).max() < 0.0801
    # A leg in the unit square is 0.52 long on average; a wait of 8 holds 7 whole epochs.
    waiting = steps(moving(pause=8, epochs=300, areas=0)) == 0
    assert waiting.mean() == pytest.approx(7 / (8 + 0.52 / 0.08), abs=0.03)
    assert [n.x[:30] for n in moving(epochs=40).nodes] == [n.x for n in moving().nodes]
    assert [n.x[0] for n in moving().nodes] == [n.x for n in moving(speed=0).nodes]


def test_a_demand_is_idle_while_movement_parts_its_ends():
    sparse = {"radius": 0.28, "demands": 4, "seed": 2}
    apart = cut_off(moving(**sparse, areas=0, cut_off="keep"))
    served = moving(**sparse)
    idle = [e for e in range(1, 31) if not all(within(d.during, e) for d in served.demands)]
    assert apart and idle == apart
    assert not cut_off(served)


def test_demands_arrive_and_leave_at_their_rates():
    small = {"rows": 2, "columns": 2, "stages": 0, "cut_off": "keep"}
    grid = barrier_grid(**small, demands=10, epochs=1000, demand_activity=0.4, demand_burst=8)
    stays = [last - first + 1 for demand in grid.demands for first, last in demand.during]
    assert sum(stays) / 10_000 == pytest.approx(0.4, abs=0.03)
    assert np.mean(stays) == pytest.approx(8, rel=0.1)


def test_the_capacity_rules_are_settings():
    assert barrier_grid(interference="range=1.5").interference.range == 1.5
    assert barrier_grid(interference={"hops": 2}) == barrier_grid(interference="hops=2")
    assert barrier_grid(interference="none", single_radio=False).single_radio is False
    assert {node.radios for node in disk_graph(nodes=9, radios=2).nodes} == {2}


@pytest.mark.parametrize("process", [{}, {"burst": 4, "spread": 0.1, "link_outages": 0.1}])
def test_paired_instances_only_gain_channels_and_demands(process):
    def first_channels(instance, count):
        users = {user for user in instance.primary_users if int(user.channel) <= count}
        return users | {outage for outage in instance.outages if int(outage.channels[0]) <= count}

    harsh = {"activity": 0.68, "paired": True, "seed": 3} | process
    one, two, three = (barrier_grid(channels=channels, **harsh) for channels in (1, 2, 3))
    assert first_channels(three, 2) == first_channels(two, 2) > first_channels(one, 1)
    assert not cut_off(one) and cut_off(barrier_grid(channels=1, cut_off="keep", **harsh))
    few, more, most = (barrier_grid(demands=n, max_volume=9, **harsh).demands for n in (1, 2, 4))
    assert (most[:1], most[:2]) == (few, more)


def test_paired_users_follow_their_rate_and_only_gain_activity():
    calm, busy = (states(barrier_grid(activity=a, epochs=60, paired=True)) for a in (0.2, 0.6))
    assert (calm <= busy).all()
    later_channels = np.arange(len(busy)) % 3 > 0
    assert busy[later_channels].mean() == pytest.approx(0.6, abs=0.04)
    assert len({user.tobytes() for user in busy}) == len(busy)


def test_the_recipe_holds_every_parameter_and_gives_the_instance_again():
    disk = disk_graph(nodes=20, speed=0.1, demands=2, demand_activity=0.5, seed=7)
    recipe = dict(disk.meta["scenario"])
    assert (recipe.pop("kind"), recipe["capacity"], recipe["areas"]) == ("disk", None, 4)
    assert recipe["radius"] == pytest.approx(math.sqrt(8 / (20 * math.pi)))
    assert disk_graph(**recipe) == disk


def test_an_instance_keeps_its_format_2_data():
    data = moving(demands=2, demand_activity=0.7, radios=2, use_cost=1, distance_cost=3).to_dict()
    link = data["links"][0]
    link["costs"]["link"] = 4
    data["demands"].append(
        {"id": "kept", "source": link["from"], "target": link["to"], "volume": [1, 2, 0] * 10}
        | {"during": link["during"], "route": [[link["from"], link["to"], "1"]]}
    )
    base = rsp.Instance.from_dict(data | {"interference": {"range": 0.4}, "capacity": 9})
    again = on_topology(base, activity=0.2, seed=1)
    assert again.primary_users != base.primary_users and not cut_off(again)
    assert again.replace(primary_users=base.primary_users).content_hash == base.content_hash
    assert again.meta["scenario"].items() >= {"capacity": 9, "interference": "range=0.4"}.items()
    flat = on_topology(base, use_cost=2, radios=1)
    assert (flat.prices.use == 2).all() and flat.links[0].costs.link == 4
    assert flat.nodes[0].radios == 1
    with pytest.raises(rsp.InputError, match="epochs: must stay 30"):
        on_topology(base, epochs=40)
    with pytest.raises(rsp.InputError, match="distance_cost: needs a position"):
        on_topology(nx.path_graph(3), distance_cost=1)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"activty": 0.2}, "did you mean 'activity'"),
        ({"activity": 1.5}, "activity: must be at most 1"),
        ({"activity": math.nan}, "activity"),
        ({"spread": 0.4}, "spread"),
        ({"activity": 0.9, "burst": 2}, "burst"),
        ({"levels": 9}, "9 levels do not fit"),
        ({"stages": 4}, "14 columns"),
        ({"rows": 10**5, "columns": 10**5}, "past the limit"),
        ({"epochs": 10**6, "channels": 100}, "past the limit"),
        ({"activity": 1}, "cut a demand off"),
        ({"capacity": 1, "volume": 2}, "no primary user active"),
        ({"demands": [("r0c0", "nowhere")]}, "nowhere"),
        ({"demands": "many"}, "demands"),
        ({"seed": -1}, "seed"),
        ({"interference": "hops"}, "interference: must be hops=N"),
        ({"paired": True, "continuous": True}, "paired"),
        ({"demand_activity": 0.9}, "demand_burst"),
        ({"radios": 2, "single_radio": False}, "radios"),
    ],
)
def test_wrong_settings_name_their_cause(settings, cause):
    with pytest.raises(rsp.InputError, match=cause):
        barrier_grid(**settings)
