from typing import NamedTuple

import numpy as np
import pytest

from rsp.engine.compiled.jit import kernel


class Inner(NamedTuple):
    table: np.ndarray
    scale: float


class Outer(NamedTuple):
    flag: bool
    inner: Inner
    out: np.ndarray


@kernel(_nrt=False)
def copy_scaled(outer):
    table = outer.inner.table
    for row in range(len(outer.out)):
        outer.out[row] = table[1, row, 2] * outer.inner.scale + outer.flag
    return table.size


def test_a_kernel_reads_and_writes_a_nested_record():
    table, out = np.arange(24, dtype=np.int16).reshape(2, 3, 4), np.zeros(3)
    assert copy_scaled(Outer(True, Inner(table, -0.5), out)) == 24
    assert list(out) == list(1 - table[1, :, 2] / 2)
    with pytest.raises(ValueError, match="contiguous"):
        copy_scaled(Outer(True, Inner(table[:, :, ::2], 1.0), out))
