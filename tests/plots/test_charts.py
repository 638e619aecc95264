import pandas as pd
import pytest

import rsp
from rsp import plots


def bars(ax):
    names = (label.get_text() for label in ax.get_yticklabels())
    return dict(zip(names, (bar.get_width() for bar in ax.patches), strict=True))


def test_costs_by_epoch_and_kind(square, routes):
    ax = plots.plot_costs(square, routes)
    assert {kind.get_label(): [bar.get_height() for bar in kind] for kind in ax.containers} == {
        "first routes: 20": [20, 0, 0],
        "link changes: 20": [0, 0, 20],
        "channel changes: 2": [0, 2, 0],
    }
    assert "42 in all" in ax.get_title("left")


def test_a_bar_that_is_cut_states_its_height(square, routes):
    ax = plots.plot_costs(square, rsp.check(square, routes[:4], unserved_penalty=3))
    assert 3 < ax.get_ylim()[1] < 20
    assert [text.get_text() for text in ax.texts] == ["↑ 20"]


def test_timeline_has_a_bar_for_each_spell(square, routes):
    ax = plots.plot_timeline(square, routes)
    names = [label.get_text() for label in ax.get_yticklabels()]
    boxes = (path.get_extents() for path in ax.collections[0].get_paths())
    assert [(names[round(box.y0 + 0.4)], box.x0, box.x1) for box in boxes] == [
        ("a → b", 0.5, 1.5),
        ("a → b", 1.5, 2.5),
        ("a → d", 2.5, 3.5),
        ("b → c", 0.5, 1.5),
        ("b → c", 1.5, 2.5),
        ("d → c", 2.5, 3.5),
    ]


def test_node_loads_are_airtime_or_else_traffic(square, routes):
    assert bars(plots.plot_loads(square, routes)) == {"b": 0.5, "d": 0.5, "a": 0.25, "c": 0.25}
    assert bars(plots.plot_loads(square.replace(capacity=None), routes, top=1)) == {"b": 4}


@pytest.mark.parametrize(("capacity", "feasible"), [(4, True), (3.9, False)])
def test_set_loads_pass_their_limit_when_the_checker_says_so(square, routes, capacity, feasible):
    instance = square.replace(capacity=capacity, single_radio=False)
    peak = max(bars(plots.plot_loads(instance, routes, "interference")).values())
    assert peak == pytest.approx(4 / capacity)
    assert rsp.check(instance, routes).feasible == feasible


def test_an_instance_without_demands_gives_empty_charts(square):
    idle = square.replace(demands=[])
    for plot in (plots.plot_costs, plots.plot_timeline, plots.plot_loads):
        ax = plot(idle, rsp.solve(idle))
        ax.figure.draw_without_rendering()
        assert not ax.patches


def test_sets_with_the_same_load_share_a_bar(square, routes):
    assert bars(plots.plot_loads(square, routes, "interference")) == {
        "a \N{EN DASH} b and 3 more, channel 1": 0.5,
        "a \N{EN DASH} b and 3 more, channel 2": 0.5,
    }


def test_a_link_s_load_is_a_share_of_what_an_outage_leaves(square, routes):
    lowered = square.replace(outages=[{"from": "a", "to": "d", "epochs": [3], "capacity": 4}])
    shown = bars(plots.plot_loads(lowered, routes, "links", top=2))
    assert list(shown.values()) == [0.5, 0.25]
    assert shown["a → d, channel 1"] == 0.5


def test_costs_of_one_demand(square, routes, table):
    both = square.replace(demands=[*square.demands, {"id": "talk", "source": "a", "target": "d"}])
    verdict = rsp.check(
        both, pd.concat([routes, table(("talk", 2, "ad", "1"))]), unserved_penalty=4
    )
    ax = plots.plot_costs(both, verdict, demands="talk")
    assert ax.get_title("left") == "Cost per epoch: 18 in all for 1 of 2 demands"
