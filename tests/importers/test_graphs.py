import gzip
import json
import math

import networkx as nx
import pytest

from rsp import InputError
from rsp.importers import import_instance


def links(instance):
    return [(k.from_node, k.to_node, k.directed, k.capacity) for k in instance.links]


def graphml(body):
    return f'<graphml><graph edgedefault="undirected">{body}</graph></graphml>'


WRITERS = {
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "gml": lambda graph: "\n".join(nx.generate_gml(graph)),
    "links": lambda graph: json.dumps(nx.node_link_data(graph, edges="links")),
    "edges": lambda graph: json.dumps(nx.node_link_data(graph, edges="edges")),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_is_known_by_its_content(saved, writer, kind):
    graph = kind()
    graph.add_node("007", x=1.5, y=2.0)
    graph.add_node("Zürich", x=3.0, y=4.0)
    graph.add_edge("007", "Zürich", capacity=6.5)
    text = WRITERS[writer](graph)
    for content in (text, text.encode("utf-16"), gzip.compress(text.encode("utf-8-sig"))):
        instance = import_instance(saved("net.dat", content))
        assert [(n.id, n.x, n.y) for n in instance.nodes] == [("007", 1.5, 2), ("Zürich", 3, 4)]
        assert links(instance) == [("007", "Zürich", graph.is_directed(), 6.5)]
        assert instance == import_instance(graph, name="net")


def test_graphml_with_defaults_repeated_edge_ids_and_a_dangling_edge(saved, caplog):
    text = graphml(
        '<node id="a"/><node id="b"/>'
        '<edge id="e" source="a" target="b"><data key="c">9</data></edge>'
        '<edge id="e" source="a" target="b"/><edge source="b" target="ghost"/>'
    ).replace(
        "<graph ",
        '<key id="c" for="edge" attr.name="Capacity" attr.type="int"><default>4</default></key>'
        "<graph ",
    )
    instance = import_instance(saved("g.graphml", text))
    assert links(instance) == [("a", "b", False, 9), ("b", "ghost", False, 4)]
    assert "parallel links" in caplog.text
    assert "unlisted nodes, which are added: 'ghost'" in caplog.text


def test_gml_with_undeclared_parallel_edges_and_repeated_labels(saved, caplog):
    text = """Creator "x"
    graph [
      node [ id 0 label "Köln" graphics [ x 1 y 2 ] ]
      node [ id 1 label "Köln" graphics [ x 3 y 4 ] ]
      edge [ source 0 target 1 ] edge [ source 0 target 1 ]
    ]"""
    instance = import_instance(saved("g.gml", text))
    assert [(n.id, n.x, n.meta) for n in instance.nodes] == [
        ("0", 1, {"label": "Köln"}),
        ("1", 3, {"label": "Köln"}),
    ]
    assert links(instance) == [("0", "1", False, None)]
    assert "parallel links" in caplog.text


def test_netjson_locations_become_metres(saved):
    nodes = [
        {"id": "10.0.0.1", "properties": {"location": {"lat": 0, "lng": 0}}},
        {"id": "fe80::1", "location": {"lat": 0.01, "lng": 0}},
    ]
    link = {"source": "10.0.0.1", "target": "fe80::1", "cost": 1.2}
    graph = {"type": "NetworkGraph", "nodes": nodes, "links": [link]}
    collection = {"type": "NetworkCollection", "collection": [graph]}
    south, north = import_instance(saved("n.json", json.dumps(collection))).nodes
    assert north.y - south.y == pytest.approx(1111.95, abs=0.02)


def test_d3_links_count_nodes(saved):
    data = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}
    instance = import_instance(saved("n.json", json.dumps(data)))
    assert links(instance) == [("0", "1", False, None)]
    assert instance.nodes[1].meta == {"label": "b"}


def test_a_grid_graph_has_the_same_ids_in_memory_and_in_json(saved):
    graph = nx.grid_2d_graph(2, 2)
    from_file = import_instance(saved("grid.json", WRITERS["links"](graph)))
    assert from_file == import_instance(graph, name="grid")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE g [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><graphml>&b;</graphml>', "entities"),
        ("<graphml><graph>", "not valid XML"),
        ("<html/>", "neither GraphML nor SNDlib"),
        ("<graphml><graph/><graph/></graphml>", "holds 2 graphs"),
        (graphml('<node id="a"><graph><node id="b"/></graph></node>'), "nested graphs"),
        (graphml('<edge source="a"/>'), "edge 1 lacks its source or target"),
        (graphml('<node id="a"><data key="k">1</data></node>'), "not valid GraphML"),
        pytest.param("graph [ " + "a [ " * 5000, "nested too deeply", id="deep"),
        ("graph [ node [ id 0 ] edge [ source 0 target 9 ] ]", "undefined target 9"),
        ('{"nodes": [1], "links": []}', "'nodes' must be a list of objects"),
        ('{"nodes": [{"id": "a", "x": 1}], "links": []}', "needs both x and y"),
        ('{"nodes": [], "links": [{"source": "a"}]}', "must be text or an integer"),
        ('{"nodes": [], "nodes": [], "links": []}', "repeated key"),
        ("[{}]", "is no topology"),
    ],
)
def test_faults_are_named(saved, text, message):
    with pytest.raises(InputError, match=rf"bad\.txt: .*{message}"):
        import_instance(saved("bad.txt", text))


@pytest.mark.parametrize("key", ["node_id", "nodeId", "uid"])
def test_links_name_nodes_by_an_id_of_another_name(saved, key):
    nodes = [{key: name, "x": x, "y": 0} for name, x in [(1, 0), (2, 100), (0, 500)]]
    data = {"nodes": nodes, "links": [{"source": 1, "target": 2}, {"source": 2, "target": 0}]}
    instance = import_instance(saved("n.json", json.dumps(data)))
    assert {node.id: node.x for node in instance.nodes} == {"1": 0, "2": 100, "0": 500}


@pytest.mark.parametrize("number", ["54e6", "1e+09", "1E-05", "5.4e7"])
def test_gml_exponents(saved, number):
    nodes = 'node [ id 0 label "1e5" ] node [ id 1 label "nan" height NaN ]'
    text = f"graph [ {nodes} edge [ source 0 target 1 capacity {number} ] ]"
    assert links(import_instance(saved("g.gml", text))) == [("1e5", "nan", False, float(number))]


def test_nan_is_a_missing_value(saved):
    graph = nx.Graph([("a", "b", {"capacity": math.nan})])
    graph.add_node("a", lat=10.0, lon=20.0)
    graph.add_node("b", lat=math.nan, lon=math.nan)
    for write in WRITERS.values():
        instance = import_instance(saved("g.txt", write(graph)))
        assert [node.x for node in instance.nodes] == [0, None]
        assert instance.links[0].capacity is None


@pytest.mark.parametrize("scope", ['for="all"', ""])
def test_a_graphml_default_for_all(saved, scope):
    key = f'<key id="c" {scope} attr.name="capacity" attr.type="double"><default>5</default></key>'
    text = graphml('<node id="a"/><node id="b"/><edge source="a" target="b"/>')
    instance = import_instance(saved("g.graphml", text.replace("<graph ", f"{key}<graph ")))
    assert instance.links[0].capacity == 5


def test_positions_that_may_be_degrees(caplog):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {node: (node, 0) for node in graph}, "pos")
    import_instance(graph, interference={"range": 50_000})
    assert "--degrees turns them into metres" in caplog.text
    assert import_instance(graph, degrees=True).nodes[2].x == pytest.approx(111_195, abs=1)
