"""Pictures of instances, plans and sweeps.

An `instance` is an Instance or the path of its file. A `plan` is a Result, a DataFrame or file of
routes, or the Verdict of `rsp.check`. Functions that draw one panel take Matplotlib axes as `ax`,
make their own without it, and return them.
"""

from rsp.plots.costs import plot_costs
from rsp.plots.loads import plot_loads
from rsp.plots.network import plot_network
from rsp.plots.series import animate, plot_epochs, save_animation
from rsp.plots.style import save_figure
from rsp.plots.sweeps import sweep
from rsp.plots.timeline import plot_timeline

__all__ = [
    "animate",
    "plot_costs",
    "plot_epochs",
    "plot_loads",
    "plot_network",
    "plot_timeline",
    "save_animation",
    "save_figure",
    "sweep",
]
