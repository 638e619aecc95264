"""A family of constraints as arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rsp.data.network import Bools, Floats, Ints
from rsp.model.index import Index, part_of


class Family(NamedTuple):
    """`lower <= matrix @ columns <= upper`.

    Rows that hold a variable up, as `sum of x - variable <= 0`, have its column in `defines`.
    """

    keys: Index
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    defines: Ints | None = None

    def only(self, rows: Bools) -> "Family":
        defines = None if self.defines is None else self.defines[rows]
        sides = self.lower[rows], self.upper[rows]
        return Family(part_of(self.keys, rows), self.matrix[rows], *sides, defines)


def at_most(
    index: Index, matrix: sparse.csr_array, upper: ArrayLike, defines: Ints | None = None
) -> Family:
    count = matrix.shape[0]
    return Family(index, matrix, np.full(count, -np.inf), np.full(count, upper, float), defines)


def stacked(matrices: Sequence[sparse.csr_array], columns: int) -> sparse.csr_array:
    """The matrices below one another, each widened to this many columns."""
    wide = [
        sparse.csr_array((m.data, m.indices, m.indptr), (m.shape[0], columns)) for m in matrices
    ]
    return sparse.vstack([sparse.csr_array((0, columns)), *wide], format="csr")
