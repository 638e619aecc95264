"""A binary heap in two arrays that the caller owns."""

from rsp.data.network import Floats, Ints
from rsp.engine.compiled.jit import subroutine


@subroutine
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    place = size
    while place > 0 and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], items[place] = keys[parent], items[parent]
        place = parent
    keys[place], items[place] = key, item
    return size + 1


@subroutine
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Drop the least entry, which is at position 0. Returns the new size."""
    size -= 1
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= keys[size]:
            break
        keys[place], items[place] = keys[child], items[child]
        place = child
    keys[place], items[place] = keys[size], items[size]
    return size
