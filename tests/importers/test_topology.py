import numpy as np
import pytest

from rsp import InputError
from rsp.importers import import_instance
from rsp.importers.topology import EARTH_RADIUS, to_metres


def arcs(instance):
    return {(k.from_node, k.to_node, k.directed, k.capacity) for k in instance.links}


def test_oddities_are_reported(saved, caplog):
    nodes = saved("n.csv", "id\nalpha\nb\nc\nalone\nb\n")
    links = saved("l.csv", "from,to,capacity\nalpha,b,1\nb,alpha,5\nc,c,\nb,c,\nc,Alpha,\n")
    assert arcs(import_instance(nodes, links)) == {
        ("b", "alpha", False, 5),
        ("b", "c", False, None),
        ("c", "Alpha", False, None),
    }
    for note in (
        "listed twice, kept once: 'b'",
        "l.csv: line 6; did you mean 'alpha'?",
        "self-links, left out: 'c'",
        "highest stated capacity: 'b' - 'alpha'",
        "2 separate components, of 4, 1 nodes; outside the largest are 'alone'",
        "look alike, kept apart: 'alpha' and 'Alpha'",
    ):
        assert note in caplog.text


def test_a_one_way_link_beside_a_two_way_link_raises_one_direction_only(saved):
    links = saved("l.csv", "from,to,capacity,directed\na,b,1,no\nb,a,5,yes\n")
    assert arcs(import_instance(links)) == {("a", "b", True, 1), ("b", "a", True, 5)}


@pytest.mark.parametrize("header", ["moteid x_location y_location\n", ""])
def test_range_includes_its_boundary(saved, header):
    places = saved("motes.txt", f"{header}1 0.1 0\n2 0.4 0\n3 0.8 0\n")
    assert arcs(import_instance(places, range=0.3)) == {("1", "2", False, None)}


@pytest.mark.parametrize("centre", [(12.5, 41.9), (180, -17), (0, 89.8)])
def test_projection_keeps_distances(centre):
    degrees = centre + np.random.default_rng(0).uniform(-0.2, 0.2, (20, 2))
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    east, north = np.radians(degrees).T
    haversine = (
        np.sin((north - north[0]) / 2) ** 2
        + np.cos(north) * np.cos(north[0]) * np.sin((east - east[0]) / 2) ** 2
    )
    places = to_metres(degrees)
    assert np.linalg.norm(places - places[0], axis=1) == pytest.approx(
        2 * EARTH_RADIUS * np.arcsin(np.sqrt(haversine)), rel=1e-5
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("id,x,y\na,0,0\na,1,0\n", {}, r"line 3: node 'a' is at \(1.0, 0.0\), but"),
        ("id,lat,lon\na,120,10\n", {}, "no place on Earth"),
        ("id,x,y\na,0,0\nb,,\n", {"range": 1}, "none for 'b'"),
    ],
)
def test_faults_are_named(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        import_instance(saved("n.csv", text), **options)
