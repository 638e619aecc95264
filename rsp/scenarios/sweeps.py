"""Every combination of some settings."""

import itertools
import math
from collections.abc import Callable, Iterator, Sized
from typing import Any

import numpy as np

from rsp.data.instance import Instance
from rsp.errors import InputError
from rsp.scenarios.settings import interference_text

MOST_INSTANCES = 100_000


def sweep(scenario: Callable[..., Instance], /, **settings: Any) -> Iterator[Instance]:
    """An instance for each combination of the settings that are lists, ranges or arrays.

    Each is named after those settings, as in `grid-channels2-activity0.3-seed1`. A list of
    (source, target) pairs is one value of `demands`, not a sweep.
    """
    varied = {key: values for key, values in settings.items() if _is_sweep(key, values)}
    if (count := math.prod(len(values) for values in varied.values())) > MOST_INSTANCES:
        raise InputError(f"{count:,} instances are past the limit of {MOST_INSTANCES:,}")
    for key, values in varied.items():
        if not len(values) or len({_text(value) for value in values}) < len(values):
            raise InputError(f"{key}: needs one value or more, and each only once")
    return (
        _named(scenario, settings, dict(zip(varied, values, strict=True)))
        for values in itertools.product(*varied.values())
    )


def _is_sweep(key: str, value: Sized) -> bool:
    if not isinstance(value, list | tuple | range | np.ndarray):
        return False
    return key != "demands" or all(np.isscalar(item) for item in value[:1])


def _text(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(interference_text(value)).lower()


def _named(
    scenario: Callable[..., Instance], settings: dict[str, Any], chosen: dict[str, Any]
) -> Instance:
    try:
        instance = scenario(**(settings | chosen))
    except InputError as error:
        differing = [f"{key}={_text(v)}" for key, v in chosen.items() if len(settings[key]) > 1]
        raise InputError(error.problems, differing and f"with {', '.join(differing)}") from None
    recipe = (instance.meta or {})["scenario"]
    parts = [
        f"{key}{_text(value)}".replace("=", "") for key, value in chosen.items() if key != "seed"
    ]
    stem = settings.get("name") or recipe["kind"]
    name = "-".join([stem, *parts, f"seed{recipe['seed']}"])
    return instance.replace(name=name, meta=instance.meta)
