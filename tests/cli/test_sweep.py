import json

import pytest
from typer.testing import CliRunner

from rsp.cli import app
from tests.studies.comparison.made_up import heuristic, stored


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    runs = [
        heuristic(f"{kind}{size}", "mine", size, parameters=json.dumps({"kind": kind, "n": size}))
        for kind in ("grid", "disk")
        for size in (10, 20, 30)
    ]
    folder = stored(tmp_path_factory.mktemp("results"), runs)
    return lambda *options: CliRunner().invoke(app, ["sweep", str(folder), *map(str, options)])


def test_the_chosen_runs_are_drawn(sweep, tmp_path):
    chosen = ["--where=kind=disk", "--where=n=10-20:10", "--out", tmp_path / "cost.svg"]
    assert sweep("--parameter=n", "--measure=cost", *chosen).exit_code == 0
    drawn = (tmp_path / "cost.svg").read_text(encoding="utf-8")
    shown = [f"<!-- {text} -->" in drawn for text in ("mine", "20", "30", "kind = grid")]
    assert shown == [True, True, False, False]


@pytest.mark.parametrize(
    ("option", "message"),
    [("--where=disk", "write NAME=VALUES"), ("--out=cost.jpg", "must end in .png")],
)
def test_a_wrong_option_is_named(sweep, tmp_path, option, message):
    assert message in str(sweep("--parameter=n", "--out", tmp_path / "a.pdf", option).exception)
