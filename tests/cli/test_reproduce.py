import pandas as pd
import pytest
from typer.testing import CliRunner

import rsp
from rsp.cli import app
from rsp.studies.paper import report, running
from rsp.studies.paper.design import Setting


def test_runs_are_measured_and_resumed(tmp_path, monkeypatch):
    setting, reported = Setting(channels=1, epochs=4), []
    monkeypatch.setattr(running, "needed_runs", lambda: {setting: ["auto", "min-hop"]})
    row = {"source": "s", "quantity": "q", "paper": 1, "ours": 2, "low": 2, "high": 2}
    claims = pd.DataFrame([row | {"differs": True}])
    monkeypatch.setattr(report, "write_report", lambda table, _: reported.append(table) or claims)

    for size in (["--seeds", "2"], ["--quick"]):
        outcome = CliRunner().invoke(
            app, ["reproduce", "--out", str(tmp_path), "--jobs", "1", *size]
        )
        assert outcome.exit_code == 0, outcome.output
        assert "1 of the paper's 1 numbers lie outside" in outcome.stdout
    first, second = reported
    assert len(pd.read_parquet(tmp_path / "runs.parquet")) == len(second) == 6
    assert set(first["run_id"]) < set(second["run_id"])

    for run in second[second["method"] == "min-hop"].itertuples():
        instance = setting.instance(run.seed)
        result = rsp.solve(instance, method="min-hop")
        assert run.gap == pytest.approx(result.cost / rsp.solve(instance).cost - 1)
        assert run.hops == len(result.routes) / 4
        assert run.first_hops == (result.routes["epoch"] == 1).sum()
        assert run.setup_share == pytest.approx(10 * run.first_hops / result.cost)
