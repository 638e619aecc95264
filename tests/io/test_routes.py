import gzip

import pandas as pd
import pytest

from rsp.data.plan import Hop
from rsp.errors import InputError
from rsp.io.routes import RouteTable

CLEAN = """\
demand,epoch,hop,from_node,to_node,channel,change,cost
NA,1,1,007,Zürich,1,setup,2.5
NA,1,2,Zürich,c,2,setup,2.5
"""
HOPS = [Hop("NA", 1, 1, "007", "Zürich", "1"), Hop("NA", 1, 2, "Zürich", "c", "2")]


def frame():
    return pd.DataFrame(HOPS).assign(change="setup", cost=2.5)


def from_text(tmp_path, content):
    path = tmp_path / "routes.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return RouteTable(path)


def assert_clean(table):
    assert dict(table.runs) == {None: HOPS}
    assert table.claims == {(None, hop): ("setup", 2.5, None) for hop in HOPS}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace("from_node,to_node", "From,To Node"),
        "Routes of run 4\n\n" + CLEAN.replace("5\nNA", "5\n\n,,,\nNA"),
        gzip.compress(CLEAN.encode()),
    ],
)
def test_text_however_saved(tmp_path, content):
    assert_clean(from_text(tmp_path, content))


def test_frame_parquet_and_excel(tmp_path):
    frame().to_parquet(tmp_path / "routes.parquet")
    frame().to_excel(tmp_path / "routes.xlsx", index=False)
    indexed = frame().set_index(["demand", "epoch"])
    for source in (frame(), indexed, tmp_path, *tmp_path.iterdir()):
        assert_clean(RouteTable(source))


def test_hops_count_in_row_order_without_their_column():
    table = RouteTable(frame().drop(columns=["hop", "change", "cost"]))
    assert table.runs[None] == HOPS
    assert set(table.claims.values()) == {(None, None, None)}


def test_whole_floats_stand_for_ids():
    assert RouteTable(frame().assign(channel=[1.0, 2.0])).runs[None] == HOPS


def test_a_table_without_rows_has_no_runs():
    assert not RouteTable(frame()[:0]).runs
    assert not RouteTable(frame().assign(run_id="a")[:0]).runs


def test_only_the_wanted_run_of_a_folder_is_read(tmp_path):
    folder = tmp_path / "routes.parquet"
    folder.mkdir()
    for run in "abc":
        frame().assign(run_id=run).to_parquet(folder / f"{run}.parquet")
    table = RouteTable(tmp_path)
    assert list(table.runs) == ["a", "b", "c"]
    assert table.runs["b"] == HOPS
    assert {run for run, _ in table.claims} == {"b"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("channel", "chanel"), "'channel' is missing; did you mean 'chanel'"),
        (CLEAN.replace("hop", "to"), "'to_node' is repeated"),
        (CLEAN.replace("NA,1,2", "NA,1.5,2"), "line 3: epoch: must be a whole number"),
        (CLEAN.replace("007", ""), "line 2: from_node: is empty"),
        (CLEAN.replace("2.5", "nan"), "line 2: cost: must be a number"),
        (CLEAN.replace("2.5", "2,5"), "line 2: has 9 cells"),
        (CLEAN.encode("cp1252"), "save the file as UTF-8"),
        (b"PAR1 and no more", "not a readable Parquet"),
        ("", "empty"),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"routes\.csv: .*{message}"):
        dict(from_text(tmp_path, content).runs)


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="must be a Result, a DataFrame or a file"):
        RouteTable([1, 2])
