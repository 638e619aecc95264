"""Choose the stored runs that enter a comparison, and name their problems and contenders."""

import json

import pandas as pd

# Runs are of one problem, or of one contender, when they agree in these columns.
PROBLEM = ["instance_hash", "constraints_hash", "unserved_penalty"]
_CONTENDER = [
    "configuration", "method", "solver", "options", "time_limit", "target_gap", "threads",
    "releases",
]  # fmt: skip
_WORDS = {"constraints_hash": "constraints", "instance_hash": "content", "target_gap": "gap"}
_HASH_LETTERS = 8


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose instance could be read, with the columns `problem` and `contender`."""
    runs = runs[runs.instance_hash.notna()].reset_index(drop=True)
    runs = runs.assign(
        configuration=runs.configuration.fillna(runs.solver),
        releases=list(map(_releases, runs.versions, runs.solver)),
    )
    contenders = runs.configuration
    if runs.method.nunique() > 1:
        contenders = contenders + " / " + runs.method
    return runs.assign(
        problem=_unique_labels(runs, runs.instance, PROBLEM, hint="path"),
        contender=_unique_labels(runs, contenders, _CONTENDER),
    ).drop(columns="releases")


def counted(runs: pd.DataFrame) -> pd.DataFrame:
    """The latest full run of each contender, problem and seed.

    `case` numbers the sets of runs that compete: one problem, and each contender's n-th seed.
    """
    full = runs[runs.stop_reason != "interrupted"]
    latest = full.sort_values("started", kind="stable").drop_duplicates(
        ["problem", "contender", "seed"], keep="last"
    )
    latest = latest.sort_index().reset_index(drop=True)
    nth_seed = latest.seed.fillna(0).groupby(latest.contender).rank(method="dense")
    return latest.assign(case=latest.groupby([latest.problem, nth_seed], sort=False).ngroup())


def _releases(versions: object, solver: str) -> str:
    known = json.loads(versions) if isinstance(versions, str) else {}
    return f"rsp {known.get('rsp')}, {solver} {known.get(solver)}"


def _unique_labels(
    runs: pd.DataFrame, names: pd.Series, identity: list[str], hint: str | None = None
) -> pd.Series:
    """Each name, followed by whatever tells apart the things that share it."""
    thing = runs.groupby([names.rename("name"), *identity], dropna=False, sort=False).ngroup()
    things = runs.assign(name=names, thing=thing).drop_duplicates("thing").set_index("thing")
    labels = things["name"].copy()
    for name, namesakes in things[things["name"].duplicated(keep=False)].groupby("name"):
        differing = [c for c in identity if namesakes[c].nunique(dropna=False) > 1]
        if hint and namesakes[hint].notna().all() and namesakes[hint].is_unique:
            differing = [hint]
        for number, row in namesakes.iterrows():
            labels[number] = f"{name} ({', '.join(_fact(c, row[c]) for c in differing)})"
    return thing.map(labels)


def _fact(column: str, value: object) -> str:
    if column in ("path", "releases"):
        return str(value)
    if pd.isna(value):
        value = "none"
    elif isinstance(value, float):
        value = f"{value:.12g}"
    elif column.endswith("_hash"):
        value = str(value)[:_HASH_LETTERS]
    return f"{_WORDS.get(column, column.replace('_', ' '))} {value}"
