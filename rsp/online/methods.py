"""The online policies, as values of `method`."""

from collections.abc import Callable
from typing import Any

from rsp.errors import InputError
from rsp.run import Run

POLICY_NAMES: tuple[str, ...] = ()


def online_method(method: Any) -> tuple[str, Callable[[Run], None]]:
    """The label of a policy, and a function that follows it through a run."""
    raise InputError(f"unknown method {method!r}")
