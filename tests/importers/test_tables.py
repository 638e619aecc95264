import io
import unicodedata

import pandas as pd
import pytest

import rsp
from rsp import InputError
from rsp.importers import import_instance

TABLES = {
    "nodes": "id,x,y\n007,0,0\nNA,1.5,0\nZürich,3,0\n",
    "links": "from,to,capacity\n007,NA,6\nNA,Zürich,4.5\n",
    "demands": "id,source,target,volume\nvideo,007,Zürich,0.5\n",
    "activity": "id,channel,node,epoch\ntv,1,Zürich,2\n",
    "outages": "from,to,channel,epoch\nNA,Zürich,2,3\n",
}
EXPECTED = rsp.Instance.from_dict(
    {
        "name": "t",
        "channels": 2,
        "epochs": 3,
        "costs": {"link": 10, "channel": 1},
        "nodes": [{"id": n, "x": 1.5 * k, "y": 0} for k, n in enumerate(["007", "NA", "Zürich"])],
        "links": [
            {"from": "007", "to": "NA", "capacity": 6},
            {"from": "NA", "to": "Zürich", "capacity": 4.5},
        ],
        "primary_users": [{"id": "tv", "channel": 1, "nodes": ["Zürich"], "active": [2]}],
        "outages": [{"from": "NA", "to": "Zürich", "channels": [2], "epochs": [3]}],
        "demands": [{"id": "video", "source": "007", "target": "Zürich", "volume": 0.5}],
    }
)
WAYS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "german": lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
    "titled": lambda text: "Survey, May\n\n" + text.replace("\n", "\n\n") + ",,\n",
    "capitals": lambda text: text.partition("\n")[0].upper() + " \n" + text.partition("\n")[2],
    "macos": lambda text: unicodedata.normalize("NFD", text),
}


def frames():
    text = dict.fromkeys(["id", "from", "to", "source", "target", "node"], str)
    return {
        name: pd.read_csv(io.StringIO(table), dtype=text, keep_default_na=False)
        for name, table in TABLES.items()
    }


def imported(*sources, **options):
    return import_instance(*sources, name="t", channels=2, **options)


@pytest.mark.parametrize("way", WAYS)
def test_text_however_saved(saved, way):
    files = [saved(f"{n}.csv", WAYS[way](text)) for n, text in enumerate(TABLES.values())]
    assert imported(*files, encoding="cp1252") == EXPECTED


def test_frames_parquet_and_a_workbook(tmp_path, caplog):
    with pd.ExcelWriter(tmp_path / "all.xlsx") as book:
        pd.DataFrame({"Read me": ["by the survey team"]}).to_excel(book, sheet_name="About")
        for name, frame in frames().items():
            frame.to_excel(book, sheet_name=name, startrow=2, startcol=1, index=False)
            frame.set_index(frame.columns[0]).to_parquet(tmp_path / f"{name}.parquet")
    assert imported(*frames().values()) == EXPECTED
    assert imported(*(tmp_path / f"{name}.parquet" for name in TABLES)) == EXPECTED
    assert imported(tmp_path / "all.xlsx") == EXPECTED
    assert "sheet 'About': not used" in caplog.text


def test_a_code_page_is_never_guessed(saved):
    with pytest.raises(InputError, match=r"line 4: byte 0xfc .*--encoding cp1252"):
        import_instance(saved("n.csv", TABLES["nodes"].encode("cp1252")))


def test_the_decimal_mark_can_be_stated(saved):
    nodes = saved("n.csv", "id;x;y\na;1.500;2\n")
    assert [import_instance(nodes, decimal=mark).nodes[0].x for mark in ".,"] == [1.5, 1500]


def test_angles_leave_no_doubt(saved):
    (node,) = import_instance(saved("n.csv", "Name;Lat;Lon\nRoma;41,902;12,496\n")).nodes
    assert node.meta == {"longitude": 12.496, "latitude": 41.902}


@pytest.mark.parametrize(
    "text",
    [
        'nodes,channel,epochs\n"a, b",1,"1-2, 4"\n',
        "nodes,channel,active\na b,1,1;2;4\n",
        "nodes,channel,start,end\na;b,1,1,2\na;b,1,4,4\n",
        "nodes,channel,epoch,busy\na b,1,1,1\na b,1,2,yes\na b,1,3,0\na b,1,4,TRUE\n",
    ],
)
def test_forms_of_activity(saved, line, text):
    (user,) = import_instance(line, saved("pu.csv", text)).primary_users
    assert (user.channel, user.nodes, user.active) == ("1", ("a", "b"), (1, 2, 4))


def test_activity_as_lists_in_a_frame(line):
    frame = pd.DataFrame({"nodes": [["a", "b"]], "channel": [1], "active": [[1, 3]]})
    (user,) = import_instance(line, frame).primary_users
    assert (user.nodes, user.active) == (("a", "b"), (1, 3))


def test_a_user_on_several_channels_gets_distinct_ids(saved, line):
    text = "id,node,channel,epoch\ntv,a,1,1\ntv,a,2,1\ntv.1,all,2,2\n"
    users = import_instance(line, saved("pu.csv", text)).primary_users
    assert [(user.id, len(user.nodes)) for user in users] == [("tv", 1), ("tv.2", 1), ("tv.1", 3)]


def test_bare_pairs_are_links_or_demands(saved, line, caplog):
    pairs, more = (saved(name, "Source,Target\na,c\n") for name in ("p.csv", "q.csv"))
    assert len(import_instance(pairs).links) == 1
    assert len(import_instance(line, pairs).demands) == 1
    assert "p.csv: read as demands" in caplog.text
    assert len(import_instance(line, saved("edges.csv", pairs.read_text())).links) == 3
    with pytest.raises(InputError, match="may hold links or demands"):
        import_instance(pairs, more)


def test_gephi_directions(saved):
    edges = saved("e.csv", "Source,Target,Type\na,b,Directed\nb,c,Undirected\n")
    assert [link.directed for link in import_instance(edges).links] == [True, False]


def test_doubts_about_the_header_are_reported(saved, caplog):
    import_instance(saved("l.csv", "node1,node2,capacty\nnode2,node3,1\n"))
    assert "columns not used: 'capacty'" in caplog.text
    assert "also ids: 'node2'" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("alpha,beta\n1,2\n", "no known table header in 'alpha', 'beta'"),
        ("id,x\na,1\n", "the column 'y' is missing"),
        ("id,x,y\na,1,\n", "line 2: a position needs both"),
        ("from,to,capacity\na,b,-1\n", "line 2: capacity: must not be negative"),
        ("source,target,volume\na,bb,1\n", "line 2: unknown node 'bb'; did you mean 'b'"),
        ("source,target,volume\na,b,\n", "line 2: volume: is empty"),
        ("id,source,target,volume\nd,a,b,1\nd,b,c,1\n", "line 3: the id 'd' is also at"),
        ("node,channel,epoch\na,1,0\n", "line 2: epoch: epochs count upwards from 1"),
        ("node,channel,epoch\na,1,1.5\n", "line 2: epoch: must be epochs"),
        ("node,channel,epoch\na,3,1\n", "line 2: channel '3' is none of '1', '2'"),
        ("node,channel,active\na,1,1\n", "the column 'epoch' is missing"),
        pytest.param("node,channel,epoch\n" + "a,1,1-999999\n" * 99, "names more", id="bomb"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04", "not a readable Excel workbook"),
    ],
)
def test_faults_are_named(saved, line, text, message):
    with pytest.raises(InputError, match=message):
        imported(line, saved("bad.csv", text))
