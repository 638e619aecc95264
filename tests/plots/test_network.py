from xml.etree import ElementTree

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path
from PIL import Image

import rsp
from rsp import plots
from rsp.plots.layout import node_places
from rsp.plots.shapes import area_shapes, side_by_side
from rsp.plots.style import PALETTE


def test_routes_changes_and_blocked_links(square, routes, drawn):
    ax = Figure().subplots()
    assert plots.plot_network(square, routes, 3, ax=ax) is ax
    assert ax.get_title("left") == "Epoch 3: cost 20"
    assert drawn(ax, "new link")[0].get_xydata().tolist() == [[0, 0.5], [0.5, 1]]
    assert len(drawn(ax, "link given up")[0].get_segments()) == 2
    assert len(drawn(ax, "no channel free")[0].get_segments()) == 2
    assert not drawn(ax, "channel change")
    colours = [to_hex(colour).upper() for colour in ax.collections[-1].get_colors()]
    assert colours == list(PALETTE[:2])


def test_channel_changes_are_marked(square, routes, drawn):
    (marks,) = drawn(plots.plot_network(square, routes, 2), "channel change")
    assert marks.get_xydata().tolist() == [[0.5, 0], [1, 0.5]]


def test_an_overloaded_epoch_says_so(square, routes):
    ax = plots.plot_network(square.replace(capacity=3), routes)
    assert ax.get_title("left") == "Epoch 1: cost 20, not feasible"


def test_an_unserved_demand_is_priced(square, routes):
    verdict = rsp.check(square, routes[routes.epoch < 3], unserved_penalty=7)
    assert plots.plot_network(square, verdict, 3).get_title("left") == "Epoch 3: cost 7, 1 unserved"


def test_wrong_calls_are_named(square, routes):
    for arguments, message in [
        ({"plan": routes[1:]}, "the routes are no plan"),
        ({"plan": rsp.solve(square.replace(capacity=1))}, "its status is infeasible"),
        ({"epoch": 0}, "no epoch 0; they run from 1 to 3"),
        ({"colour_by": "flow"}, "colour_by: must be 'channel' or 'demand', got 'flow'"),
        ({"layout": "spring"}, "layout: must be"),
        ({"frame": "all"}, "frame: must be"),
        ({"layout": "routes"}, "needs a plan"),
        ({"demands": "vidoe"}, "did you mean 'video'"),
    ]:
        with pytest.raises(rsp.InputError, match=message):
            plots.plot_network(square, **arguments)


def test_names_stay_text(tmp_path):
    names = [r"$\bad{$", "_<b>&", "bell\a"]
    graph = nx.path_graph(names)
    instance = rsp.Instance.from_networkx(graph, channels=["$x^$"], epochs=1, demands=[names[:2]])
    result = rsp.solve(instance)
    # The map's haloed labels are outlines, but read as mathematics they would fail to draw.
    for plot, texts in [
        (plots.plot_network, ["$x^$"]),
        (plots.plot_timeline, ["$x^$", *names[:2]]),
        (plots.plot_loads, names[:2]),
    ]:
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            plots.save_figure(plot(instance, result).figure, tmp_path / "p.svg")
        text = "".join(ElementTree.parse(tmp_path / "p.svg").getroot().itertext())
        assert all(name in text for name in texts)


@pytest.mark.parametrize(
    ("ending", "mark"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")]
)
def test_files_repeat_byte_for_byte(square, routes, tmp_path, ending, mark):
    settings = dict(matplotlib.rcParams)
    paths = [tmp_path / f"{n}.{ending}" for n in range(2)]
    for path in paths:
        plots.save_figure(plots.plot_network(square, routes).figure, path)
    assert paths[0].read_bytes().startswith(mark)
    assert paths[0].read_bytes() == paths[1].read_bytes()
    assert dict(matplotlib.rcParams) == settings


def test_small_multiples_and_animation(square, routes, tmp_path):
    figure = plots.plot_epochs(square, routes, columns=2)
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["Epoch 1: cost 20", "Epoch 2: cost 2", "Epoch 3: cost 20"]
    plots.save_animation(plots.animate(square, routes), tmp_path / "a.gif")
    plots.save_animation(plots.animate(square, routes, [2, 3]), tmp_path / "a.html")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3
    assert (tmp_path / "a.html").read_text().count("data:image/png") == 2


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(5),
        nx.path_graph(3),
        nx.star_graph(12),
        nx.disjoint_union_all([nx.cycle_graph(6), nx.path_graph(2), nx.empty_graph(2)]),
        nx.grid_2d_graph(25, 26),
    ],
    ids=str,
)
def test_a_layout_keeps_nodes_apart(graph):
    instance = rsp.Instance.from_networkx(graph, channels=1, epochs=1)
    places = node_places(instance)
    distances = np.linalg.norm(places[:, None] - places, axis=2) + np.eye(len(places))
    assert distances.min() > 0.1
    assert plots.plot_network(instance).get_title("left") == "Epoch 1"


def test_given_positions_survive_a_node_without_one(square):
    nodes = [*square.nodes, {"id": "e"}, {"id": "alone"}]
    places = node_places(
        square.replace(nodes=nodes, links=[*square.links, {"from": "c", "to": "e"}])
    )
    assert (places[:4] == square.network.positions).all()
    assert np.linalg.norm(places[4] - places[2]) < 1
    assert places[5, 1] < 0


def test_an_area_never_encloses_a_node_that_it_does_not_cover():
    places = np.array([(0.0, 0), (1, 0), (2, 0)])
    shapes = area_shapes(places, np.array([(0, 1), (1, 2)]), np.array([0, 2]), 0.3)
    inside = np.any([Path(shape).contains_points(places) for shape in shapes], axis=0)
    assert inside.tolist() == [True, False, True]


def test_opposite_routes_on_one_link_do_not_hide_each_other():
    segments, _ = side_by_side(np.array([(0.0, 0), (1, 0)]), [(0, 1), (1, 0)], 0.2)
    assert segments[:, :, 1].tolist() == [[-0.1, -0.1], [0.1, 0.1]]


def test_a_notebook_plays_an_animation_whatever_its_size(square, routes):
    with matplotlib.rc_context({"animation.embed_limit": 0.001}):
        assert plots.animate(square, routes, [1, 3])._repr_html_().count("data:image/png") == 2


def test_every_picture_takes_a_path(square, routes, tmp_path):
    rsp.write(square, path := tmp_path / "square.json")
    for plot in (plots.plot_network, plots.plot_costs, plots.plot_timeline, plots.plot_loads):
        assert plot(path, routes).get_title("left") == plot(square, routes).get_title("left")
    assert len(plots.plot_epochs(str(path), routes).axes) == 3
    assert "data:image/png" in plots.animate(path, routes, [1]).to_jshtml()
