"""Stream a recording of rtl_power, hackrf_sweep or soapy_power into levels by sweep and channel.

A row is `date, time, low Hz, high Hz, step Hz, samples, dB...`. A sweep starts where a row's low
frequency repeats: neither timestamps nor a drop in frequency mark it in all three tools.
"""

import gzip
import io
import math
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rsp import limits
from rsp.errors import InputError
from rsp.importers.notes import warn_of
from rsp.importers.parts import Band
from rsp.io.text import unicode_encoding
from rsp.network import Bools, Floats, Ints

NOISE_PERCENTILE = 20

_ROW_START = re.compile(
    r'[\s"\ufeff]*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[ "]*([,;\t])[ "]*\d\d?:\d\d[^,;\t]*(,\d+(?=[;\t]))?'
    r'\1[ "]*\d'
)
_SNIFFED_LINES, _SNIFFED_LENGTH = 100, 2**16
_LONGEST_LINE = 2**25
_MOST_BINS = 20_000_000  # in one sweep
_MOST_EXTRA_VALUES = 4  # rtl_power repeats its last value, and adds a few when it crops
_LOUDEST = 1000  # dB; anything past it is no reading


class Hop(NamedTuple):
    """The frequencies of one row."""

    low: float
    high: float
    bins: int


class _Row(NamedTuple):
    stamp: str
    hop: Hop
    values: list[str]
    has_extra: bool


@dataclass(frozen=True)
class Levels:
    """Arrays are [sweep, channel]. A level is NaN where the channel has no reading at all."""

    tool: str
    stamps: list[str]
    mean: Floats
    peak: Floats
    complete: Bools
    spanned: Bools  # [channel]: whether the recording's frequencies cover it
    noise_floor: float
    low: float
    high: float
    step: float


def is_recording(path: Path) -> bool:
    """Whether a file's first lines hold a sweep row."""
    try:
        return any(map(_ROW_START.match, islice(_lines(path, _SNIFFED_LENGTH), _SNIFFED_LINES)))
    except InputError:
        return False  # the reader that gets it next says what is wrong


def read_levels(path: Path, bands: Sequence[Band]) -> Levels:
    """Only one sweep's readings are in memory at a time."""
    rows = _rows(path)
    first_rows = list(islice(rows, 2))
    tool = _tool(first_rows)
    edges = np.array([(band.low, band.high) for band in bands]).reshape(-1, 2)

    @lru_cache(maxsize=4)
    def layout(hops: tuple[Hop, ...]) -> tuple[Ints, Ints]:
        return _layout(hops, edges, 0.5 if tool == "hackrf_sweep" else 0.0)

    stamps, floors, summaries = [], [], []
    seen: dict[float, Hop] = {}
    for sweep in _sweeps(chain(first_rows, rows), path):
        readings = _readings([value for row in sweep for value in row.values])
        order, slices = layout(tuple(row.hop for row in sweep))
        summaries.append(_by_channel(readings[order], slices))
        stamps.append(sweep[0].stamp)
        seen |= {row.hop.low: row.hop for row in sweep}
        if len(present := readings[~np.isnan(readings)]):
            floors.append(np.percentile(present, NOISE_PERCENTILE))
        if len(stamps) * max(len(bands), 100) > 100 * limits.EPOCHS:
            raise InputError(f"has too many sweeps; the first {len(stamps):,} are the limit", path)
    if not floors:
        raise InputError("holds no reading that is a number", path)

    hops = sorted(seen.values())
    expected = np.diff(layout(tuple(hops))[1], axis=1)[:, 0]
    mean, peak, counts = np.stack(summaries, axis=1)
    step = max((hop.high - hop.low) / hop.bins for hop in hops)
    width = edges[:, 1] - edges[:, 0]
    spanned = (expected > 0) & (width - _covered(hops, edges) <= np.minimum(step, width / 10))
    floor, high = float(np.median(floors)), max(hop.high for hop in hops)
    complete = counts >= expected
    return Levels(tool, stamps, mean, peak, complete, spanned, floor, hops[0].low, high, step)


def _lines(path: Path, longest: int) -> Iterator[str]:
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            text = io.TextIOWrapper(stream, unicode_encoding(stream.peek(4)), errors="replace")
            while line := text.readline(longest):
                yield line
    except (OSError, zlib.error, EOFError) as error:
        raise InputError(f"cannot be read: {error}", path) from None


def _rows(path: Path) -> Iterator[_Row]:
    skipped, first_skipped, any_row = 0, "", False
    for number, line in enumerate(_lines(path, _LONGEST_LINE), 1):
        if len(line) == _LONGEST_LINE:
            raise InputError(f"line {number}: is longer than {_LONGEST_LINE:,} characters", path)
        try:
            yield _row(line)
            any_row = True
        except ValueError as error:
            if line.strip(" ,;\t\n"):
                skipped += 1
                first_skipped = first_skipped or f"line {number}, {error}"
    if not any_row:
        raise InputError(f"holds no sweep row: {first_skipped or 'it is empty'}", path)
    if skipped:
        warn_of(f"{path}: lines skipped", [f"{skipped:,}; the first is {first_skipped}"])


def _row(line: str) -> _Row:
    if not (start := _ROW_START.match(line)):
        raise ValueError("which does not start with a date, a time and a frequency")
    mark, line = start[1], line.replace('"', "").rstrip()
    cells = (line if mark == "," else line.replace(",", ".")).rstrip(f"{mark} ").split(mark)
    low, high, step = map(_reading, (cells[2:5] + [""] * 3)[:3])
    if not (0 <= low < high < math.inf and 1 / _MOST_BINS < step / (high - low) < 2):
        raise ValueError("whose low, high and step frequencies make no range")
    bins, values = round((high - low) / step), cells[6:]
    if len(values) > bins + _MOST_EXTRA_VALUES or bins > _SNIFFED_LENGTH + 2 * len(values):
        raise ValueError(f"which has {len(values)} values for {bins} bins")
    stamp = " ".join(cell.strip(" \ufeff") for cell in cells[:2])
    padded = values[:bins] + ["nan"] * (bins - len(values))
    return _Row(stamp, Hop(low, high, bins), padded, len(values) > bins)


def _tool(first_rows: list[_Row]) -> str:
    first, second = first_rows[0], first_rows[-1]
    if first.has_extra or second.has_extra:
        return "rtl_power"
    out_of_order = not first.hop.low <= second.hop.low <= first.hop.high
    if first.hop.high - first.hop.low == 5e6 and (out_of_order or "." in first.stamp.split()[-1]):
        return "hackrf_sweep"
    return "soapy_power"


def _sweeps(rows: Iterator[_Row], path: Path) -> Iterator[list[_Row]]:
    sweep: dict[float, _Row] = {}
    bins = 0
    for row in rows:
        if row.hop.low in sweep:
            yield list(sweep.values())
            sweep, bins = {}, 0
        sweep[row.hop.low] = row
        if (bins := bins + row.hop.bins) > _MOST_BINS:
            raise InputError(f"a sweep has more than {_MOST_BINS:,} bins", path)
    yield list(sweep.values())


def _reading(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan  # such as -1.#J and -nan(ind), from Windows


def _readings(values: list[str]) -> Floats:
    try:
        readings = np.fromiter(map(float, values), np.float64, len(values))
    except ValueError:
        readings = np.fromiter(map(_reading, values), np.float64, len(values))
    return np.where(np.abs(readings) < _LOUDEST, readings, np.nan)


def _layout(hops: tuple[Hop, ...], edges: Floats, shift: float) -> tuple[Ints, Ints]:
    """The order that sorts a sweep's bins, and each channel's [start, stop] in that order."""
    centres = np.concatenate(
        [low + (np.arange(bins) + shift) * ((high - low) / bins) for low, high, bins in hops]
    ).round(3)
    order = np.argsort(centres, kind="stable")
    return order, np.searchsorted(centres[order], edges)


def _by_channel(readings: Floats, slices: Ints) -> Floats:
    """[3, channel]: the mean power and the peak in dB, and the number of readings."""
    readings = np.append(readings, np.nan)  # so that a slice may stop at the end
    present = ~np.isnan(readings)

    def each(operation: np.ufunc, values: Floats) -> Floats:
        return operation.reduceat(values, slices.ravel())[::2]

    counts = each(np.add, present.astype(np.float64)) * (slices[:, 0] < slices[:, 1])
    power = each(np.add, np.where(present, 10 ** (readings / 10), 0.0))
    mean = 10 * np.log10(
        np.divide(power, counts, out=np.full(len(counts), np.nan), where=counts > 0)
    )
    # Rounding keeps a reading that equals the threshold equal to it after the trip through watts.
    return np.array([mean.round(9), np.where(counts > 0, each(np.fmax, readings), np.nan), counts])


def _covered(hops: list[Hop], edges: Floats) -> Floats:
    """[channel]: how many of its hertz lie in some row. `hops` is sorted."""
    covered, reached = np.zeros(len(edges)), 0.0
    for low, high, _ in hops:
        start = np.maximum(edges[:, 0], max(low, reached))
        covered += np.maximum(np.minimum(edges[:, 1], high) - start, 0.0)
        reached = max(reached, high)
    return covered
