"""Colours, type and saving, shared by every figure."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

from rsp.errors import InputError
from rsp.io.text import PathLike, replacing

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
INK, MUTED, FAINT = "#222222", "#8A8F98", "#D5D8DC"

# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
FORMATS = tuple(_METADATA)

_PAPER: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": INK,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "text.usetex": False,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "rsp",
}


@contextmanager
def paper_style() -> Iterator[None]:
    """Matplotlib settings for a paper, in force only inside the block or decorated function."""
    with mpl.rc_context(_PAPER):
        yield


def literal(name: object) -> str:
    """A user's text in the form that Matplotlib draws as it stands, never as mathematics."""
    shown = (letter if letter.isprintable() else ascii(letter)[1:-1] for letter in str(name))
    return "".join(shown).replace("$", r"\$")


def figure_format(path: PathLike, formats: tuple[str, ...] = FORMATS) -> str:
    """The format that a file's name asks for."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in formats:
        raise InputError(f"the name must end in {' or '.join(f'.{f}' for f in formats)}", path)
    return ending


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a PNG, SVG or PDF file all at once; the name's ending chooses."""
    ending = figure_format(path)
    with paper_style(), replacing(path) as draft:
        figure.savefig(draft, format=ending, metadata=_METADATA[ending], bbox_inches="tight")
