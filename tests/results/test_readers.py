"""Other programs read a results folder while runs are added."""

import os
from dataclasses import replace

import duckdb
import pandas as pd
import polars as pl
import pyarrow.dataset as ds
import pytest

import rsp
from rsp.results import parts
from tests.batch.support import line


@pytest.fixture(scope="module")
def runs():
    return [rsp.solve(line(links)) for links in (1, 2, 3)]


def hops_by_reader(folder):
    query = "select hop from read_parquet(?)"
    return [
        list(pd.read_parquet(folder).hop),
        list(pl.read_parquet(folder)["hop"]),
        *(
            [hop for (hop,) in duckdb.execute(query, [f"{folder}/{files}"]).fetchall()]
            for files in ("*", "*.parquet")
        ),
    ]


def test_readers_see_whole_runs_in_the_middle_of_every_write(tmp_path, runs, monkeypatch):
    runs[0].to_parquet(tmp_path)
    seen = []
    monkeypatch.setattr(
        os, "fsync", lambda _: seen.extend(hops_by_reader(tmp_path / "routes.parquet"))
    )
    runs[1].to_parquet(tmp_path)
    before = list(runs[0].routes.hop)
    assert {tuple(hops) for hops in seen} == {(*before,), (*before, *runs[1].routes.hop)}


def test_readers_that_keep_a_footer_go_on_seeing_their_rows(tmp_path, runs, monkeypatch):
    monkeypatch.setattr(parts, "FULL_PART_ROWS", 12)
    folder, hops, kept = tmp_path / "routes.parquet", [], []
    for number in range(8):
        run = replace(runs[number % 3], run_id=str(number))
        run.to_parquet(tmp_path)
        hops += list(run.routes.hop)
        assert hops_by_reader(folder) == [hops] * 4
        dataset, scan = ds.dataset(folder), pl.scan_parquet(folder)
        assert dataset.count_rows() == len(scan.collect()) == len(hops)
        kept.append((dataset, scan, hops.copy()))
        for dataset, scan, then in kept:
            for seen in (dataset.to_table()["hop"].to_pylist(), list(scan.collect()["hop"])):
                assert len(seen) >= len(then)
                assert seen == hops[: len(seen)]
    assert len(list(folder.glob("part-*"))) == 3
