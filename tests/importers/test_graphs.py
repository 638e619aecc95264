import gzip
import json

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
