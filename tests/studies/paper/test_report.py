import numpy as np
import pandas as pd
import pytest
from scipy import stats

from rsp.studies.paper.design import EXPERIMENTS, needed_runs
from rsp.studies.paper.report import write_report
from rsp.studies.paper.statistics import mean_of, ratio_of_means


def test_intervals_are_students_and_cover_a_true_ratio():
    values = [3.0, 4.5, 2.0, 8.0]
    assert mean_of(values)[1:] == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    random = np.random.default_rng(0)
    below = random.normal(100, 20, (1000, 30))
    above = 1.5 * below + random.normal(0, 30, below.shape)
    estimates = map(ratio_of_means, above, below)
    assert np.mean([low <= 1.5 <= high for _, low, high in estimates]) == pytest.approx(
        0.95, abs=0.02
    )


def test_splitting_the_barrier_keeps_the_covered_nodes_and_parts_the_stages():
    for setting in EXPERIMENTS["4c"].settings():
        users = setting.instance(1).primary_users
        columns = {int(node.split("c")[1]) for user in users for node in user.nodes}
        assert len(columns) == 12
        assert sum(column - 1 not in columns for column in columns) == setting.stages


def test_the_report_on_measurements_with_known_answers(tmp_path):
    factor = {"auto": 1, "paper-heuristic": 1.25, "availability": 5}
    rows = []
    for setting, methods in needed_runs().items():
        for seed in (1, 2):
            for method in methods:
                times = 1 + setting.channels if method == "min-hop" else factor.get(method, 1.1)
                cost = times * (100 * seed) * (1 + setting.epochs / 5)
                figures = {"cost": cost, "gap": times - 1, "setup_share": 0.5, "first_hops": 12}
                rows.append(
                    setting._asdict() | {"seed": seed, "method": method, "hops": 13} | figures
                )

    claims = write_report(pd.DataFrame(rows), tmp_path)
    assert claims["ours"].tolist() == pytest.approx([2, 2, 2, 5, 4, *[0.25] * 20])
    assert claims["paper"].tolist()[:7] == [1.2, 0.83, 0.32, 2, 4, 0.22, 0.10]
    assert claims.loc[~claims["differs"], "source"].tolist() == ["Figure 7"]
    assert set(pd.read_parquet(tmp_path / "points.parquet")["figure"]) == set(EXPERIMENTS)
    drawn = {path.stem for path in tmp_path.glob("*.png")}
    assert drawn == {"figure4", "figure5", "figure6", "figure7", "table1"}
