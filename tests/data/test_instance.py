import pickle

import networkx as nx
import numpy as np
import pytest

import rsp
from tests.generated import case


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
