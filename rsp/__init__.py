"""Minimum-maintenance-cost routing in cognitive radio networks.

The public names load on first use, so that importing rsp takes no time.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from rsp.api.checking import check as check
    from rsp.api.heuristic import Heuristic as Heuristic
    from rsp.api.model_routes import routes_from_model as routes_from_model
    from rsp.api.replanning import replan as replan
    from rsp.api.solving import solve as solve
    from rsp.api.solving import solve_model as solve_model
    from rsp.batch.solving import solve_batch as solve_batch
    from rsp.checker import Verdict as Verdict
    from rsp.checker import Violation as Violation
    from rsp.data.instance import Instance as Instance
    from rsp.data.plan import Hop as Hop
    from rsp.data.schema import json_schema as json_schema
    from rsp.errors import InputError as InputError
    from rsp.errors import RspError as RspError
    from rsp.io.instance_file import read as read
    from rsp.io.instance_file import write as write
    from rsp.methods.run import Progress as Progress
    from rsp.methods.warmup import compile_kernels as compile_kernels
    from rsp.model.build import build_model as build_model
    from rsp.model.helpers import change_count as change_count
    from rsp.model.helpers import channel_load as channel_load
    from rsp.model.helpers import hop_count as hop_count
    from rsp.model.helpers import link_use as link_use
    from rsp.model.helpers import node_use as node_use
    from rsp.results.reading import Results as Results
    from rsp.results.reading import read_results as read_results
    from rsp.results.result import Result as Result
    from rsp.solvers.config import SolverConfig as SolverConfig
    from rsp.studies.comparison.comparison import Comparison as Comparison
    from rsp.studies.comparison.running import compare as compare

_NAMES_BY_MODULE = {
    "checker": ["Verdict", "Violation"],
    "api.checking": ["check"],
    "api.heuristic": ["Heuristic"],
    "errors": ["InputError", "RspError"],
    "batch.solving": ["solve_batch"],
    "studies.comparison.running": ["compare"],
    "studies.comparison.comparison": ["Comparison"],
    "methods.run": ["Progress"],
    "data.plan": ["Hop"],
    "data.instance": ["Instance"],
    "io.instance_file": ["read", "write"],
    "results.reading": ["Results", "read_results"],
    "model.build": ["build_model"],
    "model.helpers": ["change_count", "channel_load", "hop_count", "link_use", "node_use"],
    "results.result": ["Result"],
    "data.schema": ["json_schema"],
    "solvers.config": ["SolverConfig"],
    "api.model_routes": ["routes_from_model"],
    "api.replanning": ["replan"],
    "api.solving": ["solve", "solve_model"],
    "methods.warmup": ["compile_kernels"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
_SUBPACKAGES = ("importers", "online", "plots", "scenarios")

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"rsp.{name}")
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'rsp' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"rsp.{_MODULE_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
