"""Delay against route changes in a moving network: one point for each price of delay.

python examples/delay_tradeoff.py [PICTURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import rsp
from rsp.scenarios import disk_graph

PRICES = (1, 10, 30, 100, 300, 1000)  # of one unit of delay, where a new link costs 10
METHODS = {"auto": "optimum, knowing the future", "lookahead": "lookahead, online"}


def measure(method, price, seed, epochs):
    """The number of new links, and the mean delay. A hop's delay is its length."""
    network = {"nodes": 30, "radius": 0.35, "speed": 0.03, "channels": 1, "areas": 0}
    instance = disk_graph(**network, epochs=epochs, seed=seed, distance_cost=price)
    result = rsp.solve(instance, method=method, gap=0.001)
    new_links = (result.cost - result.use_cost) / instance.costs.link
    return new_links, result.use_cost / price / result.routes["epoch"].nunique()


def trade_off(prices=PRICES, seeds=range(5), epochs=30):
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for method, label in METHODS.items():
        points = [np.mean([measure(method, p, s, epochs) for s in seeds], axis=0) for p in prices]
        [line] = axes.plot(*np.transpose(points), "o-", label=label)
        above = method != "auto"
        for price, point in zip(prices, points, strict=True):
            offset, side = ((4, 4), "left") if above else ((-4, -10), "right")
            style = {"color": line.get_color(), "fontsize": 8, "ha": side}
            axes.annotate(price, point, offset, textcoords="offset points", **style)
    axes.set(xlabel=f"New links in {epochs} epochs", ylabel="Mean delay (length of the route)")
    axes.margins(0.08)
    axes.legend(title="Points are labelled with the price of delay", frameon=False)
    return figure


if __name__ == "__main__":
    path = sys.argv[1] if len(sys.argv) > 1 else "delay-tradeoff.png"
    trade_off().savefig(path, dpi=150)
    print(f"Wrote {path}.")
