from rsp.batch.dispatch import BatchState
from rsp.cli import live


def test_a_log_repeats_no_count(monkeypatch, capsys):
    monkeypatch.setattr(live, "_FIRST_LOG_SECONDS", 0)
    monkeypatch.setattr(live, "_LOG_SECONDS", 0)
    with live.showing_progress(jobs=None) as show:
        for stored in (0, 0, 1, 1, 3):
            show(BatchState(total=3, stored=dict.fromkeys(range(stored), "id"), reused=0))
    assert capsys.readouterr().err.splitlines() == ["1 of 3 runs stored", "3 of 3 runs stored"]
