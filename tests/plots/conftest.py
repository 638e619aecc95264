import matplotlib
import pandas as pd
import pytest

import rsp
from rsp.data.plan import Hop

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture
def square():
    """Two ways from a to c: by b, which loses one channel and then both, and by d."""
    corners = {"a": (0, 0), "b": (1, 0), "c": (1, 1), "d": (0, 1)}
    return rsp.Instance.from_dict(
        {
            "channels": 2,
            "epochs": 3,
            "costs": {"link": 10, "channel": 1},
            "capacity": 8,
            "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in corners.items()],
            "links": [{"from": tail, "to": head} for tail, head in ("ab", "bc", "ad", "dc")],
            "primary_users": [
                {"id": "tv", "channel": 1, "nodes": ["b"], "active": [2, 3]},
                {"id": "mic", "channel": 2, "nodes": ["b"], "active": [3]},
            ],
            "demands": [{"id": "video", "source": "a", "target": "c", "volume": 2}],
        }
    )


@pytest.fixture
def routes(table):
    """Costs 20, 2 and 20."""
    return table(("video", 1, "abc", "11"), ("video", 2, "abc", "22"), ("video", 3, "adc", "12"))


@pytest.fixture
def drawn():
    """The lines and collections of some axes that have a label."""
    return lambda ax, label: [a for a in [*ax.lines, *ax.collections] if a.get_label() == label]


@pytest.fixture
def table():
    """Routes from rows such as ("video", 1, "abc", "12"): demand, epoch, nodes and channels."""
    return lambda *rows: pd.DataFrame(
        Hop(demand, epoch, hop + 1, path[hop], path[hop + 1], channel)
        for demand, epoch, path, channels in rows
        for hop, channel in enumerate(channels)
    )
