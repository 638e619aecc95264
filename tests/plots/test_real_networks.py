"""Far nodes, crowds, many channels and links that are mostly down."""

from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import rsp
from rsp import plots


def keyed(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def route_colours(ax):
    return [to_hex(colour) for colour in ax.collections[-1].get_colors()]


def written(ax):
    ax.figure.draw_without_rendering()
    return [text for text in ax.texts if text.get_visible()]


@pytest.fixture
def far(square):
    nodes = [*square.nodes, {"id": "f", "x": 400, "y": 300}]
    return square.replace(nodes=nodes, links=[*square.links, {"from": "c", "to": "f"}])


@pytest.mark.parametrize("with_plan", [True, False])
def test_a_far_node_is_left_out_of_the_frame(far, routes, with_plan):
    ax = plots.plot_network(far, routes if with_plan else None)
    for low, high in (ax.get_xlim(), ax.get_ylim()):
        assert -1 < low < 0
        assert 1 < high < 2
    assert "part of the network" in keyed(ax)
    assert {text.get_text() for text in written(ax)} == set("abcd")


def test_the_frame_holds_a_far_node_on_request_or_on_a_route(far, routes, table):
    assert plots.plot_network(far, routes, frame="network").get_xlim()[1] > 400
    reaching = far.replace(demands=[{"id": "v", "source": "d", "target": "f"}])
    plan = table(*(("v", epoch, "dcf", "11") for epoch in (1, 2, 3)))
    assert plots.plot_network(reaching, plan).get_xlim()[1] > 400


def test_layouts_ignore_positions(far, routes):
    for layout, nodes in (("topological", "abcdf"), ("routes", "abc")):
        names = written(plots.plot_network(far, routes, layout=layout))
        places = {text.get_text(): np.array(text.xy) for text in names}
        assert set(places) == set(nodes)
        assert all(0.5 < np.linalg.norm(p - q) < 4 for p, q in combinations(places.values(), 2))


def test_a_demand_has_one_colour_and_keeps_it_alone(square, routes, table):
    both = square.replace(demands=[{"id": "talk", "source": "d", "target": "a"}, *square.demands])
    plan = pd.concat([routes, table(*(("talk", epoch, "da", "2") for epoch in (1, 2, 3)))])
    ax = plots.plot_network(both, plan, 3, colour_by="demand")
    talk, first, second = route_colours(ax)
    assert talk != first == second
    assert {"demand talk", "demand video", "source and target"} <= set(keyed(ax))
    alone = plots.plot_network(both, plan, 3, colour_by="demand", demands="video")
    assert route_colours(alone) == [first, first]
    assert "demand talk" not in keyed(alone)


def test_sixteen_channels_are_told_apart_and_named(table):
    nodes, channels = "abcdefghijklmnopq", [str(number) for number in range(11, 27)]
    demands = [{"id": "d", "source": "a", "target": "q"}]
    ring = rsp.Instance.from_networkx(
        nx.cycle_graph(nodes), channels=channels, epochs=1, demands=demands
    )
    ax = plots.plot_network(ring, table(("d", 1, nodes, channels)), labels=False)
    colours = ax.collections[-1].get_colors()[:, :3]
    assert min(np.linalg.norm(p - q) for p, q in combinations(colours, 2)) > 0.2
    assert [text.get_text() for text in written(ax)] == channels
    short = plots.plot_network(ring, table(("d", 1, "aq", ["20"])))
    assert [name for name in keyed(short) if name[-1].isdigit()] == ["channel 20"]


@pytest.mark.parametrize("inches", [6.8, 3.0])
def test_labels_never_overlap(inches):
    graph = nx.random_geometric_graph(45, 0.25, seed=1)
    graph = nx.relabel_nodes(graph, "sensor {}".format)
    ax = plots.plot_network(rsp.Instance.from_networkx(graph, channels=1, epochs=1), labels=True)
    ax.figure.set_size_inches(inches, inches)
    boxes = [text.get_window_extent() for text in written(ax)]
    assert len(boxes) >= (45 if inches > 6 else 15)
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


def test_a_trace_shows_only_the_links_that_work(drawn):
    graph = nx.complete_graph(15)
    works = np.array([head - tail == 1 for tail, head in graph.edges]).reshape(-1, 1, 1)
    ax = plots.plot_network(rsp.Instance.from_networkx(graph, available=works))
    (links,) = drawn(ax, "link with a free channel")
    assert len(links.get_segments()) == 14
    assert not drawn(ax, "no channel free")
    # They are also all that the layout heeds, so the path lies straight.
    assert np.ptp(np.concatenate(links.get_segments())[:, 0]) > 12


def test_links_share_the_rows_of_a_long_timeline(table):
    relays = [f"r{number}" for number in range(60)]
    graph = nx.Graph([(end, relay) for relay in relays for end in "st"])
    demands = [{"id": "d", "source": "s", "target": "t"}]
    instance = rsp.Instance.from_networkx(graph, channels=1, epochs=60, demands=demands)
    plan = table(*(("d", epoch, ["s", relay, "t"], "11") for epoch, relay in enumerate(relays, 1)))
    bars = plots.plot_timeline(instance, plan).collections[0].get_paths()
    cells = [(round(box.y0 + 0.4), box.x0, box.x1) for box in (bar.get_extents() for bar in bars)]
    assert cells == [(row, epoch - 0.5, epoch + 0.5) for row in (0, 1) for epoch in range(1, 61)]
