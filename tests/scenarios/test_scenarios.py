import math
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
            if len(lost) < len(instance.channels):
                graph.add_edge(*ends)
        if not all(nx.has_path(graph, d.source, d.target) for d in instance.demands):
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
    ],
)
def test_wrong_settings_name_their_cause(settings, cause):
    with pytest.raises(rsp.InputError, match=cause):
        barrier_grid(**settings)
