"""Pictures of instance format 2."""

import pytest

import rsp
from rsp import plots


@pytest.fixture
def changing():
    """b moves; the link a-c exists only in epoch 1, where the demand is already on it."""
    return rsp.Instance.from_dict(
        {
            "version": 2,
            "channels": 2,
            "epochs": 3,
            "capacity": 8,
            "costs": {"link": 10, "channel": 1, "use": 0.5},
            "nodes": [
                {"id": "a", "x": 0, "y": 0},
                {"id": "b", "x": 2, "y": [3, 2, 1], "radios": 2},
                {"id": "c", "x": 4, "y": 0},
            ],
            "links": [
                {"from": "a", "to": "b", "costs": {"link": 4}},
                {"from": "b", "to": "c", "costs": {"use": [1, 2, 3]}},
                {"from": "a", "to": "c", "during": [[1, 1]]},
            ],
            "demands": [
                {
                    "id": "d",
                    "source": "a",
                    "target": "c",
                    "volume": [1, 2, 0],
                    "route": [["a", "c", "1"]],
                }
            ],
        }
    )


@pytest.fixture
def plan(table):
    """Costs 0.5, then 14 + 2.5, then nothing."""
    return table(("d", 1, "ac", "1"), ("d", 2, "abc", "11"))


def segments(collection):
    return [segment.tolist() for segment in collection.get_segments()]


def bars(ax):
    names = (label.get_text() for label in ax.get_yticklabels())
    return dict(zip(names, (bar.get_width() for bar in ax.patches), strict=True))


def test_titles_count_running_costs_and_idle_demands(changing, plan, drawn):
    panels = plots.plot_epochs(changing, rsp.check(changing, plan, unserved_penalty=9)).axes
    titles = [ax.get_title("left") for ax in panels]
    assert titles == ["Epoch 1: cost 0.5", "Epoch 2: cost 16.5", "Epoch 3: cost 0, 1 idle"]
    assert [len(drawn(ax, "source")) for ax in panels] == [1, 1, 0]


def test_a_map_has_its_epoch_s_links_and_positions(changing, drawn):
    first, _, last = plots.plot_epochs(changing).axes
    assert segments(first.collections[0]) == [[[0, 0], [2, 3]], [[2, 3], [4, 0]], [[0, 0], [4, 0]]]
    assert not drawn(first, "movement")
    assert segments(last.collections[0]) == [[[0, 0], [2, 1]], [[2, 1], [4, 0]]]
    assert not drawn(last, "no channel free") + drawn(last, "outage")
    (arrow,) = drawn(last, "movement")
    assert (*arrow.X, *arrow.Y, *arrow.U) == (2, 2, 0)
    assert -1 < arrow.V[0] < -0.8  # it stops at the node's symbol
    assert first.get_ylim() == last.get_ylim()


def test_the_first_epoch_is_drawn_against_the_route_in_place(changing, table, drawn):
    ax = plots.plot_network(changing, table(("d", 1, "abc", "11"), ("d", 2, "abc", "11")))
    assert segments(*drawn(ax, "link given up")) == [[[0, 0], [4, 0]]]
    assert len(drawn(ax, "new link")[0].get_xydata()) == 2


def test_costs_include_running_costs(changing, plan):
    ax = plots.plot_costs(changing, plan)
    assert {kind.get_label(): [bar.get_height() for bar in kind] for kind in ax.containers} == {
        "running costs: 3": [0.5, 2.5, 0],
        "link changes: 14": [0, 14, 0],
    }
    assert "17 in all" in ax.get_title("left")


def test_a_timeline_parts_idle_from_unserved_and_starts_before_the_plan(changing, plan, drawn):
    ax = plots.plot_timeline(changing, rsp.check(changing, plan[:1], unserved_penalty=9))
    parts = ax.collections[0], *drawn(ax, "unserved"), *drawn(ax, "idle")
    spans = [[tuple(path.get_extents().intervalx) for path in part.get_paths()] for part in parts]
    assert spans == [[(-0.5, 1.5)], [(1.5, 2.5)], [(2.5, 3.5)]]
    assert ax.get_xlim() == (-0.5, 3.5)


def test_airtime_follows_volumes_and_radios(changing, plan):
    ax = plots.plot_loads(changing, plan)
    assert bars(ax) == {"a": 0.25, "c": 0.25, "b": 0.25}
    assert ax.lines[0].get_xdata() == pytest.approx([3 / 24, 3 / 24, 2 / 24])


def test_a_link_that_is_absent_has_no_set(changing, plan):
    assert bars(plots.plot_loads(changing, plan, "interference")) == {
        "a \N{EN DASH} b and 1 more, channel 1": 0.5,
        "a \N{EN DASH} c, channel 1": 0.125,
    }


def test_sets_follow_the_nodes(table):
    """Two pairs hear each other in epoch 2 alone, when the second sends the most."""
    instance = rsp.Instance.from_dict(
        {
            "version": 2,
            "channels": 1,
            "epochs": 3,
            "capacity": 10,
            "costs": {"link": 10, "channel": 1},
            "interference": {"range": 2},
            "nodes": [
                {"id": node, "x": x, "y": y}
                for pair, y in (("ab", 0), ("cd", [9, 1, 9]))
                for x, node in enumerate(pair)
            ],
            "links": [{"from": "a", "to": "b"}, {"from": "c", "to": "d"}],
            "demands": [
                {"id": "ab", "source": "a", "target": "b", "volume": [6, 3, 6]},
                {"id": "cd", "source": "c", "target": "d", "volume": [1, 4, 2]},
            ],
        }
    )
    plan = table(*((pair, epoch, pair, "1") for pair in ("ab", "cd") for epoch in (1, 2, 3)))
    ax = plots.plot_loads(instance, plan, "interference")
    assert list(bars(ax).values()) == pytest.approx([0.7, 0.7])
    assert ax.lines[0].get_xdata() == pytest.approx([1.9 / 3, 1.0 / 3])
