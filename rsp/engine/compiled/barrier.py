"""Let kernels on several threads wait for one another. Waking a sleeping thread takes too long."""

import sys
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from rsp.data.network import Ints
from rsp.engine.compiled.jit import subroutine

_YIELD = "SwitchToThread" if sys.platform == "win32" else "sched_yield"


@intrinsic
def _atomic_add(_: Any, counter: Any, amount: Any) -> Any:
    """Returns the value before."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", first, arguments[1], "seq_cst")

    return types.int64(counter, types.int64), generate


@intrinsic
def _yield_core(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, _YIELD), [])

    return types.none(), generate


@subroutine
def wait_for_all(arrivals: Ints, threads: int) -> None:
    """`arrivals` holds one shared count, which starts at 0."""
    everyone = (_atomic_add(arrivals, 1) // threads + 1) * threads
    while _atomic_add(arrivals, 0) < everyone:
        _yield_core()
