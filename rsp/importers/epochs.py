"""Put recordings on one timeline, and merge the sweeps between changes into epochs."""

from dataclasses import dataclass

import numpy as np

from rsp.data.network import Bools, Floats
from rsp.errors import InputError
from rsp.importers.notes import counted, log
from rsp.importers.spectrum import Recording
from rsp.io.times import NOT_A_TIME, SECOND, moment_text, to_moments

_IN_UTC = ("soapy_power", "rtl_power_fftw")
_LONG_PAUSE = 10  # usual intervals between sweeps


@dataclass(frozen=True)
class Epochs:
    busy: Bools  # [epoch, recording, channel]
    starts: list[str]


def merged_epochs(recordings: list[Recording], align: str) -> Epochs:
    by_time = len(recordings) > 1 and align == "time"
    busy, stamps = _by_time(recordings) if by_time else _by_sweep(recordings)
    changes = np.flatnonzero(np.append(True, (busy[1:] != busy[:-1]).any(axis=(1, 2))))
    log.info("sweeps with no change merge into %s", counted(len(changes), "epoch"))
    return Epochs(busy[changes], [stamps[step] for step in changes])


def _by_sweep(recordings: list[Recording]) -> tuple[Bools, list[str]]:
    shortest = min(len(recording.busy) for recording in recordings)
    for recording in recordings:
        _warn_of_unused(recording, len(recording.busy) - shortest)
    busy = np.stack([recording.busy[:shortest] for recording in recordings], axis=1)
    return busy, recordings[0].levels.stamps


def _by_time(recordings: list[Recording]) -> tuple[Bools, list[str]]:
    """A sweep holds until the next. Only the time that all recordings share is used."""
    if len({recording.levels.tool in _IN_UTC for recording in recordings}) > 1:
        log.warning(
            "%s write UTC, the others local time; no clock is shifted", " and ".join(_IN_UTC)
        )
    times = [_seconds(recording) for recording in recordings]
    start = max(seconds[0] for seconds in times)
    end = min(seconds[-1] + _usual_interval(seconds) for seconds in times)
    if start >= end:
        spans = [f"{r.path}: {r.levels.stamps[0]} to {r.levels.stamps[-1]}" for r in recordings]
        raise InputError([*spans, "the recordings share no time; --align sweep pairs their sweeps"])
    steps = np.unique(np.concatenate(times))
    steps = steps[(steps >= start) & (steps < end)]
    columns = []
    for recording, seconds in zip(recordings, times, strict=True):
        # Sweeps that share a timestamp count as one, busy if any of them is.
        distinct, firsts, counts = np.unique(seconds, return_index=True, return_counts=True)
        current = np.searchsorted(distinct, steps, side="right") - 1
        columns.append(np.logical_or.reduceat(recording.busy, firsts)[current])
        _warn_of_unused(recording, len(seconds) - counts[np.unique(current)].sum())
        if (pause := np.diff(distinct).max(initial=0)) > _LONG_PAUSE * _usual_interval(seconds):
            log.warning("%s: pauses for %g s, and the sweep before holds", recording.path, pause)
    return np.stack(columns, axis=1), [moment_text(round(step * SECOND)) for step in steps]


def _usual_interval(seconds: Floats) -> float:
    intervals = np.diff(np.unique(seconds))
    return float(np.median(intervals)) if len(intervals) else 1.0


def _warn_of_unused(recording: Recording, sweeps: int) -> None:
    if sweeps:
        unused = counted(sweeps, "sweep")
        log.warning("%s: left out, as another recording lacks them: %s", recording.path, unused)


def _seconds(recording: Recording) -> Floats:
    stamps = recording.levels.stamps
    fix = "--align sweep pairs the recordings' sweeps without their times"
    if not stamps[0][:4].isdigit():
        log.warning("%s: dates such as %r are read day first", recording.path, stamps[0])
    moments = to_moments(stamps, day_first=True)
    if len(unread := np.flatnonzero(moments == NOT_A_TIME)):
        raise InputError(f"the time {stamps[unread[0]]!r} cannot be read; {fix}", recording.path)
    seconds = moments / SECOND
    if len(back := np.flatnonzero(np.diff(seconds) < 0)):
        raise InputError(f"time runs backwards at {stamps[back[0] + 1]}; {fix}", recording.path)
    return seconds
