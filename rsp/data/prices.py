"""Checks on the settings of a run that are not the solver's."""

from numbers import Real

from rsp.data import limits
from rsp.errors import InputError


def checked_penalty(penalty: object) -> float | None:
    if penalty is None:
        return None
    if not isinstance(penalty, Real) or not 0 <= float(penalty) <= limits.NUMBER:
        raise InputError(f"unserved_penalty: must be from 0 to {limits.NUMBER:g}, got {penalty!r}")
    return float(penalty)
