"""The online policies, as values of `method`."""

from collections.abc import Callable
from typing import Any

from rsp.data.plan import Plan
from rsp.methods.run import Run
from rsp.online.catalogue import POLICY_NAMES, load_policy
from rsp.online.parameters import BuiltIn
from rsp.online.stepper import Stepper, StuckError

__all__ = ["POLICY_NAMES", "online_method"]


def online_method(method: Any) -> tuple[str, Callable[[Run], None]]:
    """The label of a policy, and a function that follows it through a run."""
    label, policy = load_policy(method)
    if isinstance(policy, BuiltIn):
        policy.load_kernels()

    def follow(run: Run) -> None:
        run.algorithm = "online"
        stepper = Stepper(run.instance, label, policy, run.config, run.unserved_penalty, run.clock)
        try:
            run.offer(Plan.join([stepper.advance() for _ in range(run.instance.epochs)]))
        except StuckError as stuck:
            run.message = str(stuck)

    return label, follow
