"""Shrink each big M to what its row needs, before a solver's tolerance can hide behind it."""

from dataclasses import replace

import numpy as np

from rsp.solvers.program import Program
from rsp.solvers.scaling import row_extremes

_BIG = 1e3  # times the most by which the row can be broken
_ROUNDING = 1e-15


def with_big_m_tightened(program: Program) -> Program:
    """The same whole-numbered solutions, with smaller coefficients on binary columns.

    If `a @ x <= b` can be broken by at most d, any binary that takes d or more off the left side
    switches the row off. So its coefficient can be d.
    """
    matrix, column = program.matrix, program.matrix.indices
    row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    sign = np.where(np.isinf(program.row_upper), -1.0, 1.0)
    side = np.where(sign > 0, program.row_upper, -program.row_lower)
    entries = matrix.data * sign[row]
    binary = (program.integer & (program.lower == 0) & (program.upper == 1))[column]
    _, largest = row_extremes(matrix.indptr, np.abs(entries) * binary)
    big = binary & (np.abs(entries) * _BIG > largest[row])

    def by_row(numbers: np.ndarray) -> np.ndarray:
        return np.bincount(row, numbers, len(side))

    # The big terms are summed apart from the rest, which they would swallow.
    rest = ~big & (entries != 0)
    highest = np.where(entries > 0, program.upper[column], program.lower[column])
    rest_at_most = by_row(entries * np.where(rest, highest, 0.0))
    one_sided = np.isinf(program.row_lower) != np.isinf(program.row_upper)
    usable = one_sided & np.isfinite(rest_at_most) & (by_row(rest) > 0)
    side, rest_at_most = np.where(usable, side, 0.0), np.where(usable, rest_at_most, 0.0)
    inexact = (side % 1 != 0) | (by_row(big & (entries % 1 != 0)) > 0)
    noise = inexact * _ROUNDING * np.abs(side) * by_row(big)
    breach = by_row(big * np.maximum(entries, 0)) - side - noise + rest_at_most
    chosen = usable & (breach > noise + 1e-9 * np.abs(rest_at_most)) & (largest > _BIG * breach)
    if not chosen.any():
        return program

    entries = np.where(big & chosen[row], np.sign(entries) * breach[row], entries)
    side = by_row(big * np.maximum(entries, 0)) - breach + rest_at_most
    return replace(
        program.with_entries(entries * sign[row]),
        row_lower=np.where(chosen & (sign < 0), -side, program.row_lower),
        row_upper=np.where(chosen & (sign > 0), side, program.row_upper),
    )
