"""An online policy of your own: avoid channels that were taken lately.

python examples/custom_policy.py
"""

import rsp
from rsp.online import Simulation, View
from rsp.scenarios import barrier_grid


def avoid_busy_channels(view: View):
    """A weight for each arc and channel. The demand takes the lightest path that is free."""
    if view.route_works:
        return view.change_cost
    share_taken = 1 - view.usable[-30:].mean(axis=0)
    return view.change_cost + view.use_cost + view.instance.costs.link * share_taken


if __name__ == "__main__":
    instance = barrier_grid(channels=2, epochs=60, burst=5, spread=0.25, seed=1)
    for method in ("auto", "lookahead", avoid_busy_channels, "cheapest-repair"):
        result = rsp.solve(instance, method=method)
        print(f"{result.method:20} {result.cost:g}")

    simulation = Simulation(instance, avoid_busy_channels)
    for _ in range(3):
        hops = simulation.step()
        print(f"epoch {simulation.epoch}: {len(hops)} hops, cost so far {simulation.cost:g}")
