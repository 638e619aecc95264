"""The headings that the importers know, and cells that hold flags, lists or frequencies."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from rsp.data import limits
from rsp.errors import InputError
from rsp.io.decimals import to_number
from rsp.io.table import Vocabulary

HERTZ = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}

_MOST_LISTED_EPOCHS = 20_000_000

_OTHER_SPELLINGS = {
    "id": "",
    "label": "name",
    "node": "nodes nodeid nodename site siteid mote moteid",
    "x": "xlocation xpos posx xcoord xcoordinate easting",
    "y": "ylocation ypos posy ycoord ycoordinate northing",
    "latitude": "lat",
    "longitude": "lon lng long",
    "from": "fromnode node1 nodea u",
    "to": "tonode node2 nodeb v",
    "source": "src origin sourcenode",
    "target": "dst dest destination targetnode sink",
    "capacity": "cap",
    "directed": "",
    "type": "",
    "demand": "demandid flow flowid",
    "volume": "demandvalue traffic",
    "user": "primaryuser pu",
    "channel": "channelid ch",
    "epoch": "epochs",
    "start": "firstepoch startepoch fromepoch",
    "end": "lastepoch endepoch toepoch",
    "active": "busy occupied",
    "centre": "center",
    "low": "",
    "high": "",
    "width": "",
}
_FREQUENCY_COLUMNS = {
    f"{spelling}{prefix}hz": f"{edge}_{prefix}hz"
    for edge in ("low", "high", "centre", "width")
    for spelling in (edge, *_OTHER_SPELLINGS[edge].split())
    for prefix in HERTZ
}
VOCABULARY = Vocabulary(
    {word: name for name, words in _OTHER_SPELLINGS.items() for word in (name, *words.split())}
    | _FREQUENCY_COLUMNS,
    numeric=frozenset(
        {"x", "y", "latitude", "longitude", "capacity", "volume", *_FREQUENCY_COLUMNS.values()}
    ),
)

_TRUE = {"1", "1.0", "true", "yes", "y", "x", "on", "busy", "active", "directed", "wahr", "vero"}
_FALSE = {"0", "0.0", "false", "no", "n", "off", "free", "idle", "undirected", "falsch", "falso"}


def to_flag(cell: object) -> bool:
    if (word := str(cell).casefold()) not in _TRUE | _FALSE:
        raise InputError(f"must be true or false, got {cell!r:.60}")
    return word in _TRUE


def to_epochs(cell: Any) -> list[range]:
    """The epochs in a cell such as 3 or "1-3, 7", as ranges, which take no room."""
    text = " ".join(map(str, np.ravel(cell).tolist())) if np.ndim(cell) else str(cell)
    text = re.sub(r" ?[-\N{EN DASH}] ?", "-", " ".join(text.strip("[]()").split()))
    spans = []
    for piece in filter(None, re.split(r"[ ,;|]+", text)):
        if not (match := re.fullmatch(r"(\d{1,9})(?:\.0+|-(\d{1,9}))?", piece)):
            raise InputError(f"must be epochs such as 3 or 1-3, 7, got {cell!r:.60}")
        spans.append(epoch_range(int(match[1]), int(match[2] or match[1])))
    return spans


def listed_epochs(cells: Sequence[Sequence[range]], source: str) -> list[list[int]]:
    """Each cell's epochs in order."""
    if sum(len(span) for spans in cells for span in spans) > _MOST_LISTED_EPOCHS:
        raise InputError(f"names more than {_MOST_LISTED_EPOCHS:,} epochs in all", source)
    return [sorted(set().union(*spans)) for spans in cells]


def epoch_range(first: int, last: int) -> range:
    if not 1 <= first <= last <= limits.EPOCHS:
        got = first if first == last else f"{first} to {last}"
        raise InputError(f"epochs count upwards from 1 to at most {limits.EPOCHS:,}, got {got}")
    return range(first, last + 1)


def to_hertz(cell: object) -> float:
    """A frequency such as 470e6, "470M" or "470 MHz"."""
    if match := re.fullmatch(r"(.*\d) ?([kmg]?)(hz)?", str(cell).strip(), re.I):
        decimal = None if "," in match[1] else "."
        return round(to_number(match[1], decimal) * HERTZ[match[2].lower()], 3)
    raise InputError(f"must be a frequency such as 470M, got {cell!r:.60}")
