"""Sets of epochs as bits, one 16-bit word for each block of lanes."""

import numpy as np
from numpy.typing import NDArray

from rsp.data.network import Bools
from rsp.engine.compiled.jit import subroutine
from rsp.engine.compiled.lanes import padded

Words = NDArray[np.uint16]


def pack_epochs(flags: Bools) -> Words:
    """[..., epoch] to [..., block]."""
    packed = np.packbits(flags, axis=-1, bitorder="little")
    whole_words = np.zeros((*flags.shape[:-1], padded(flags.shape[-1]) // 8), dtype=np.uint8)
    whole_words[..., : packed.shape[-1]] = packed
    return whole_words.view("<u2").astype(np.uint16, copy=False)


@subroutine
def has_epoch(words: Words, epoch: int) -> bool:
    return (words[epoch >> 4] >> (epoch & 15)) & 1 == 1
