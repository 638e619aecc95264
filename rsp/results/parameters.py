"""An instance's `meta.scenario`: stored as JSON in `runs.parameters`, and read as columns."""

import json
from typing import TYPE_CHECKING, Any

from rsp.data.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

# No column of `runs` starts with it, so a scenario's seed cannot be taken for the solver's.
PARAMETER_PREFIX = "param_"


def parameters_text(instance: Instance) -> str | None:
    scenario = (instance.meta or {}).get("scenario")
    return None if scenario is None else json.dumps(scenario)


def with_parameter_columns(runs: "pd.DataFrame") -> "pd.DataFrame":
    """Add a column for each parameter that any run has. Lists and objects stay JSON text."""
    import pandas as pd

    cells = {text: _cells(text) for text in runs["parameters"].dropna().unique()}
    rows = [cells.get(text, {}) for text in runs["parameters"]]
    names = dict.fromkeys(name for row in cells.values() for name in row)
    columns = {
        PARAMETER_PREFIX + name: _column([row.get(name) for row in rows], runs.index)
        for name in names
    }
    return pd.concat([runs, pd.DataFrame(columns)], axis=1) if columns else runs


def _cells(text: str) -> dict[str, Any]:
    try:
        parameters = json.loads(text)
    except ValueError:
        return {}
    if not isinstance(parameters, dict):
        return {}
    return {
        name: json.dumps(value) if isinstance(value, list | dict) else value
        for name, value in parameters.items()
    }


def _column(values: list[Any], index: "pd.Index") -> "pd.Series":
    """Values of several kinds all become text, which can be sorted and saved as Parquet."""
    import pandas as pd

    kinds = {float if type(value) is int else type(value) for value in values} - {type(None)}
    if len(kinds) > 1:
        values = [v if v is None or isinstance(v, str) else json.dumps(v) for v in values]
    return pd.Series(values, index)
