import pickle

import networkx as nx
import numpy as np
import pytest

import rsp
from tests.enumeration import Enumeration, volume
from tests.generated import case, mixed


def test_from_a_graph_and_an_availability_array():
    available = np.ones((2, 2, 3), dtype=bool)
    available[1, 0, 1] = available[1, 1, 2] = False
    instance = rsp.Instance.from_networkx(nx.path_graph(3), demands=[(0, 2)], available=available)
    assert (instance.channels, instance.epochs) == (("1", "2"), 3)
    assert rsp.solve(instance).cost == 21


def test_an_array_of_numbers_gives_capacities():
    left = np.array([[[5.0, 1.0], [1.0, 5.0]]])
    graph = nx.DiGraph([("a", "b")])
    instance = rsp.Instance.from_networkx(graph, demands=[("a", "b", np.int64(2))], available=left)
    assert list(rsp.solve(instance).routes.channel) == ["1", "2"]
    assert list(instance.to_networkx().edges) == [("a", "b")]


def test_an_array_of_the_wrong_shape_is_refused():
    with pytest.raises(rsp.InputError, match=r"\(edges, channels, epochs\) is \(2, 1, 4\)"):
        rsp.Instance.from_networkx(nx.path_graph(3), available=np.ones((3, 1, 4)))


def test_an_instance_changes_only_by_validated_copies():
    instance = case("airtime-1")
    with pytest.raises(AttributeError, match="replace"):
        instance.capacity = 1
    with pytest.raises(rsp.InputError, match="capacity: must be at least 0"):
        instance.replace(capacity=-1)
    assert (instance.replace(capacity=9).capacity, instance.capacity) == (9, 4)


def test_the_hash_follows_the_content_and_not_the_name():
    instance = case("airtime-1")
    assert instance.replace(name="other").content_hash == instance.content_hash
    assert instance.replace(capacity=9).content_hash != instance.content_hash


def test_an_instance_can_travel_to_a_worker():
    assert pickle.loads(pickle.dumps(case("airtime-1"))) == case("airtime-1")


def test_notebook_summaries_keep_names_as_text():
    instance = case("airtime-1").replace(name="<b>x</b>")
    for html in (instance._repr_html_(), rsp.solve(instance)._repr_html_()):
        assert "&lt;b&gt;x" in html
        assert "<b>x" not in html


def test_a_scenario_is_dropped_once_it_no_longer_describes_the_instance():
    meta = {"scenario": {"capacity": 4}, "note": "mine"}
    instance = case("airtime-1").replace(meta=meta)
    assert instance.replace(name="other", capacity=4).meta == meta
    assert instance.replace(capacity=9).meta == {"note": "mine"}
    assert instance.replace(capacity=9, meta=meta).meta == meta


@pytest.mark.filterwarnings("error")
def test_a_graph_carries_prices_windows_movement_and_radios_both_ways():
    graph = nx.DiGraph()
    graph.add_node("a", pos=np.array([[0, 5], [1, 6], [2, 7]]), radios=2)
    graph.add_node("b", x=[3, 3, 4], y=1)
    graph.add_edge("a", "b", link_cost=4, costs={"use": {"1": np.arange(3)}}, during=[(1, 2)])
    sizes = {"channels": 1, "epochs": 3, "demands": [("a", "b", [1, 2, 0])]}
    instance = rsp.Instance.from_networkx(graph, **sizes)
    data = instance.to_dict()
    assert data["nodes"] == [
        {"id": "a", "x": [0, 1, 2], "y": [5, 6, 7], "radios": 2},
        {"id": "b", "x": [3, 3, 4], "y": 1},
    ]
    assert data["links"][0]["costs"] == {"link": 4, "use": {"1": [0, 1, 2]}}
    assert (data["links"][0]["during"], data["demands"][0]["volume"]) == ([[1, 2]], [1, 2, 0])
    back = instance.to_networkx()
    assert back.nodes["a"]["pos"] == (0, 5)
    assert rsp.Instance.from_networkx(back, **sizes).content_hash == instance.content_hash


def test_unused_attributes_are_named():
    graph = nx.Graph([(1, 2, {"weight": 3, "capacity": 2})])
    graph.nodes[1]["radio"] = 2
    with pytest.warns(
        UserWarning, match="node attributes 'radio' are not.*attributes 'weight' are"
    ):
        rsp.Instance.from_networkx(graph, channels=1, epochs=1)


@pytest.mark.parametrize("seed", range(12))
def test_the_graph_of_an_epoch_holds_what_can_be_used_then(seed):
    data = mixed(seed)
    instance, truth = rsp.Instance.from_dict(data), Enumeration(data)
    for epoch in range(1, instance.epochs + 1):
        graph = instance.to_networkx(epoch)
        assert {
            (tail, head, channel): (left, arc["link_cost"], arc["use_cost"][channel])
            for tail, head, arc in graph.edges(data=True)
            for channel, left in arc["channels"].items()
        } == {
            hop: (left, truth.price("link", hop, epoch), truth.price("use", hop, epoch))
            for hop in truth.hops
            if (left := truth.left(hop[:2], hop[2], epoch))
        }
        active = {d["id"]: volume(d, epoch) for d in data["demands"] if volume(d, epoch)}
        assert graph.graph["volumes"] == active
