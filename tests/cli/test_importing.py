import pytest
from typer.testing import CliRunner

import rsp
from rsp.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.csv").write_text('from,to\nfe80::1,[b]\n[b],"c, d"\n')
    return lambda *words: CliRunner().invoke(
        app, ["import", "net.csv", *words], catch_exceptions=False
    )


def test_options_reach_the_instance(run):
    options = (
        "--out mesh.yaml.gz --channels x,y --epochs 4 --capacity 9 --interference hops=2 "
        "--no-single-radio --link-cost 5 --channel-cost 0 --activity 0.1 --burst 2 --seed 3"
    )
    assert run(*options.split(), "--demand", 'fe80::1,"c, d",2.5').exit_code == 0
    instance = rsp.read("mesh.yaml.gz")
    assert (instance.name, instance.channels, instance.epochs) == ("mesh", ("x", "y"), 4)
    assert (instance.capacity, instance.interference.hops, instance.single_radio) == (9, 2, False)
    assert (instance.costs.link, instance.costs.channel) == (5, 0)
    assert [(d.source, d.target, d.volume) for d in instance.demands] == [("fe80::1", "c, d", 2.5)]
    assert instance.meta["scenario"].items() >= {"activity": 0.1, "burst": 2, "seed": 3}.items()


def test_notes_are_printed(run):
    result = run("--out", "net.json")
    assert "net.csv: table with 2 links" in result.stdout
    assert "warning: there are no demands" in result.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--out net.csv", "the name must end in"),
        ("--out o.json --interference far", "must be hops=N"),
        ("--out o.json --covers a", "must be FILE=NODE"),
        ("--out o.json --drop links", "must be 'demands' or 'capacities'"),
    ],
)
def test_wrong_calls_write_nothing(run, tmp_path, words, message):
    with pytest.raises(rsp.InputError, match=message):
        run(*words.split())
    assert [path.name for path in tmp_path.iterdir()] == ["net.csv"]


def test_an_input_is_never_overwritten(run):
    run("--out", "net.json")
    with pytest.raises(rsp.InputError, match="also an input"):
        run("net.json", "--out", "./net.json")
