"""A user's own offline method: how it is called, and how its plans enter a run."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

from rsp.api.checking import check
from rsp.api.watchdog import call_watched
from rsp.data.instance import Instance
from rsp.data.plan import Plan
from rsp.errors import InputError, RspError
from rsp.io.python_file import describe_exception
from rsp.methods.run import Run
from rsp.results.result import Result

_OFFERED = ("time_limit", "seed")


class Heuristic:
    """Your own offline method, to pass as `method` to `solve`, `solve_batch` or `compare`.

    Every plan passes the checker, which also prices it. A bad plan or an exception ends as a
    result that names the cause.

    Args:
        function: Takes an `Instance`, and `time_limit` and `seed` if it names them. It returns
            routes in a form that `check` takes, or None if it found none. Or it yields plan
            after plan, and the cheapest is kept.
        name: The method's name in results; the function's own by default.
    """

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        if not callable(function):
            raise InputError(f"Heuristic: needs a function of an instance, got {function!r}")
        if name is None:
            named = getattr(function, "func", function)  # of a functools.partial
            name = getattr(named, "__name__", type(named).__name__)
        if not (isinstance(name, str) and name.strip()):
            raise InputError(f"Heuristic: the name must be text, and not empty, got {name!r}")
        self.function, self.name = function, name
        self._keywords = _wanted_keywords(function, name)

    def __repr__(self) -> str:
        return f"<Heuristic {self.name!r}>"


def _wanted_keywords(function: Callable[..., Any], name: str) -> dict[str, bool]:
    """The offered keywords that a function takes, and whether it has a default for each."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled functions may have none
        return {}
    parameters = signature.parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    wanted = {
        key: key in parameters and parameters[key].default is not inspect.Parameter.empty
        for key in _OFFERED
        if takes_any or key in parameters
    }
    try:
        signature.bind(None, **wanted)
    except TypeError as error:
        problem = f"must take an instance, and may take time_limit and seed: {error}"
        raise InputError(problem, f"method {name!r}") from None
    return wanted


def follow_heuristic(heuristic: Heuristic, run: Run) -> None:
    """Offer each feasible plan to the run. Raises RspError if the function fails."""
    run.algorithm = "heuristic"
    refused = 0
    first_fault = None
    for routes in _answers(heuristic, run):
        if routes is not None and (fault := _offer(run, routes)):
            refused, first_fault = refused + 1, first_fault or fault
            count = "its plan" if refused == 1 else f"{refused:,} of its plans"
            run.message = f"{count} failed the checker: {first_fault}"
        if run.clock.expired:
            break
    if run.plan is None and refused:
        raise RspError(run.message)
    if run.plan is None:
        run.message = "the method gave no plan"


def _answers(heuristic: Heuristic, run: Run) -> Iterator[Any]:
    """What the function returns, or all that it yields."""
    offered = {key: getattr(run.config, key) for key in heuristic._keywords}
    keywords = {k: v for k, v in offered.items() if v is not None or not heuristic._keywords[k]}
    try:
        answer = call_watched(run, lambda: heuristic.function(run.instance, **keywords))
        if not isinstance(answer, Iterator):
            yield answer
            return
        try:
            while True:
                yield call_watched(run, next, answer)
        except StopIteration as end:
            yield end.value
    except (Exception, SystemExit) as error:
        raise RspError(f"the method failed: {describe_exception(error)}") from error


def _offer(run: Run, routes: Any) -> str | None:
    """Returns what is wrong with the routes, if anything."""
    try:
        plan, fault = checked_plan(run.instance, routes, run.unserved_penalty)
    except InputError as error:
        return error.problems[0]
    except (TypeError, ValueError) as error:  # a table may hold any object
        return f"routes: {describe_exception(error)}"
    if plan is not None:
        run.offer(plan)
    return fault


def checked_plan(
    instance: Instance, routes: Any, unserved_penalty: float | None
) -> tuple[Plan | None, str | None]:
    """The plan of feasible routes, or else their first violation. rsp prices them anew."""
    table = routes.routes if isinstance(routes, Result) else routes
    verdict = check(instance, table, unserved_penalty=unserved_penalty)
    if broken := [violation for violation in verdict.violations if violation.rule != "cost"]:
        more = f" (and {len(broken) - 1:,} more)" if len(broken) > 1 else ""
        return None, f"{broken[0]}{more}"
    return Plan.from_hops(instance, verdict.hops), None
