"""Means and ratios over the seeds, with 95% confidence intervals."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from rsp.studies.paper.design import EXPERIMENTS, Setting


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float

    def minus(self, amount: float) -> "Estimate":
        return Estimate(*(value - amount for value in self))


def mean_of(samples: ArrayLike) -> Estimate:
    """With Student's interval."""
    values = np.asarray(samples, dtype=np.float64)
    margin = special.stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values))
    return Estimate(*(float(values.mean() + sign * margin) for sign in (0, -1, 1)))


def ratio_of_means(above: ArrayLike, below: ArrayLike) -> Estimate:
    """For paired samples; the interval is the delta method's."""
    top, bottom = np.asarray(above, dtype=np.float64), np.asarray(below, dtype=np.float64)
    ratio = top.mean() / bottom.mean()
    return mean_of(ratio + (top - ratio * bottom) / bottom.mean())


class Samples:
    """Looks measurements up by setting and method, in the order of the seeds."""

    def __init__(self, measurements: pd.DataFrame) -> None:
        self._groups = measurements.sort_values("seed").groupby([*Setting._fields, "method"])

    def of(self, setting: Setting, method: str, measure: str = "cost") -> pd.Series:
        return self._groups.get_group((*setting, method))[measure]


def figure_points(samples: Samples) -> pd.DataFrame:
    """One row for each point of each figure, and each cell of Table 1."""
    return pd.DataFrame(
        {
            "figure": experiment.name,
            "method": method,
            "channels": setting.channels,
            "varied": experiment.varied,
            "value": float(getattr(setting, experiment.varied)),
            "measure": experiment.measure,
            **mean_of(values := samples.of(setting, method, experiment.measure))._asdict(),
            "seeds": len(values),
        }
        for experiment in EXPERIMENTS.values()
        for method in experiment.methods
        for setting in experiment.settings()
    )
