"""The colours, symbols and labels that mean the same in every picture."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from rsp.data.instance import Instance
from rsp.plots.style import INK, PALETTE, literal

_LONGEST_NAME = 32
_MOST_CHANNELS_IN_KEY = 16

CHANGES: dict[str, dict[str, Any]] = {
    "link": {"label": "new link", "marker": "o", "mfc": INK, "mec": "white"},
    "channel": {"label": "channel change", "marker": "D", "mfc": "white", "mec": INK},
}


def new_figure(width: float, height: float) -> Figure:
    """A figure of pyplot's, so that notebooks and `plt.show` display it. Sizes are in inches."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height))


def short(name: str) -> str:
    """A user's name, drawn as it stands but cut in the middle if it would crowd the picture."""
    half = _LONGEST_NAME // 2
    return literal(name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}")


def channel_colours(instance: Instance) -> dict[str, str]:
    """Past the palette, colours run along viridis in the channels' order."""
    colours: Sequence[str] = PALETTE
    if (count := len(instance.channels)) > len(PALETTE):
        colours = list(map(to_hex, mpl.colormaps["viridis"](np.linspace(0, 0.95, count))))
    return dict(zip(instance.channels, colours, strict=False))


def channel_key(colours: dict[str, str]) -> list[Artist]:
    """Of very many channels, an even sample stands for the scale."""
    channels = list(colours)
    sample = np.linspace(0, len(channels) - 1, min(len(channels), _MOST_CHANNELS_IN_KEY))
    return [
        Line2D([], [], color=colours[channel], lw=3, label=f"channel {short(channel)}")
        for channel in (channels[round(index)] for index in sample)
    ]


def symbols(points: Any, style: dict[str, Any], size: float = 5.0, layer: int = 6) -> Line2D:
    """Markers at some points; without points, the entry for a key."""
    x, y = np.reshape(points, (-1, 2)).T
    return Line2D(x, y, linestyle="none", ms=size, mew=min(0.9, size / 6), zorder=layer, **style)


def write(ax: Axes, text: str, place: Any, rise: float, size: float, **font: Any) -> None:
    """Text `rise` points above a place, with a halo that parts it from the lines behind."""
    ax.annotate(
        text,
        tuple(place),
        (0, rise),
        textcoords="offset points",
        ha="center",
        va="bottom" if rise > 0 else "top",
        color=INK,
        fontsize=4.5 + 2.8 * size,
        zorder=7,
        path_effects=[withStroke(linewidth=1.8, foreground="white")],
        **font,
    )


def epoch_axis(ax: Axes, epochs: int) -> None:
    ax.set(xlim=(0.5, epochs + 0.5), xlabel="epoch")
    ticks = MaxNLocator(16 if epochs < 100 else 6, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
    ax.xaxis.set_major_locator(ticks)


def key_columns(width: float) -> int:
    return max(1, int(width / 1.3))


def inches(ax: Axes) -> tuple[float, float]:
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi
