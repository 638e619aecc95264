import gzip
import math

import pytest

from rsp import InputError
from rsp.importers import channel_levels, import_instance

PLAN = "100M:104M:2M"
QUIET, FIRST, SECOND = (-50, -50, -50, -50), (-20, -20, -50, -50), (-50, -50, -20, -20)


def row(stamp, low, high, step, values):
    cells = [*stamp.split(), int(low * 1e6), int(high * 1e6), step * 1e6, 16, *values]
    return ", ".join(map(str, cells)) + "\n"


def rtl(*sweeps, start=0, low=100):
    """Sweeps of four 1 MHz bins in two rows, ten seconds apart."""
    return "".join(
        row(
            f"2025-01-02 10:00:{start + 10 * n:02}",
            low + k,
            low + k + 2,
            1,
            [*v[k : k + 2], v[k + 1]],
        )
        for n, v in enumerate(sweeps)
        for k in (0, 2)
    )


def active(instance):
    return {user.id: user.active for user in instance.primary_users}


def busy(line, recording, **options):
    instance = import_instance(
        line, recording, **{"channel_plan": PLAN, "threshold": -30} | options
    )
    return [user.active for user in instance.primary_users]


WAYS = {
    "clean": lambda text: text,
    "windows": lambda text: text.replace("\n", "\r\n").rstrip().encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "spreadsheet": lambda text: text.replace(", ", ";").replace(".", ",").replace("\n", ";;\n"),
    "day first": lambda text: text.replace("2025-01-02", "02/01/2025"),
    "month name": lambda text: text.replace("2025-01-02", "2 Jan 2025"),
    "chatter": lambda text: "Found 1 device(s)\n" + text.replace("\n", "\n1 total sweep\n\n"),
}


@pytest.mark.parametrize("way", WAYS)
def test_sweeps_with_no_change_merge(saved, line, way):
    recording = saved("s.csv", WAYS[way](rtl(QUIET, FIRST, FIRST, SECOND, FIRST)))
    assert busy(line, recording) == [(2, 4), (3,)]


def test_the_instance_records_how_it_was_measured(saved, line):
    recording = saved("s.csv", rtl(FIRST, FIRST, SECOND))
    instance = import_instance(
        line, recording, channel_plan=PLAN, above_noise=10, covers={"s.csv": ["b"]}
    )
    assert [user.nodes for user in instance.primary_users] == [("b",), ("b",)]
    assert instance.meta["epoch_starts"] == ["2025-01-02 10:00:00", "2025-01-02 10:00:20"]
    assert instance.meta["recordings"][0]["threshold_db"] == -40


def test_levels_are_means_of_power_or_peaks(saved):
    recording = saved("s.csv", rtl((-10, -20, -50, -50)))
    mean = 10 * math.log10((0.1 + 0.01) / 2)
    assert channel_levels(recording, PLAN).iloc[0].tolist() == pytest.approx([mean, -50])
    assert channel_levels(recording, PLAN, detector="peak").iloc[0].tolist() == [-10, -50]


def test_channels_may_overlap(saved):
    plan = {"all": ("100M", "104M"), "top": (103e6, 104e6), "middle": ("101 MHz", "0.103G")}
    levels = channel_levels(saved("s.csv", rtl((-1, -2, -3, -4))), plan, detector="peak")
    assert levels.iloc[0].to_dict() == {"all": -1, "top": -4, "middle": -2}


def test_a_level_at_the_threshold_is_free(saved, line):
    assert busy(line, saved("s.csv", rtl((-30.1,) * 4)), threshold=-30.1) == [(), ()]


def test_hackrf_rows_are_out_of_order_with_centred_bins_and_shared_times(saved):
    sweep = "".join(
        row("2025-01-02 10:00:00", low, low + 5, 1, range(low - 2500, low - 2495))
        for low in (2400, 2410, 2405, 2415)
    )
    levels = channel_levels(saved("s.csv", sweep * 3), {"a": ("2406.4M", "2406.6M")})
    assert levels["a"].tolist() == [-94] * 3


def test_soapy_rows_overlap_and_have_their_own_times(saved):
    text = "".join(
        row(f"2025-01-02 10:00:0{n}", low, low + 3, 1, values)
        for n, (low, values) in enumerate([(100, [-1, -2, -9]), (102, [-3, -4, -5])] * 2)
    )
    levels = channel_levels(saved("s.csv", text), {"a": ("101.9M", "102.1M")}, detector="peak")
    assert levels["a"].tolist() == [-3, -3]


@pytest.mark.parametrize("gap", ["nan", "-inf", "-1.#J", "-nan(ind)", "1.#INF", ""])
def test_missing_readings_are_never_silently_free(saved, line, caplog, gap):
    recording = saved("s.csv", rtl((gap, -50, gap, gap), QUIET))
    assert busy(line, recording) == [(1,), (1,)]
    assert "missing in 2 of 4" in caplog.text
    assert busy(line, recording, missing="ignore") == [(), (1,)]
    with pytest.raises(InputError, match="first in sweep 1 on channel '1'"):
        busy(line, recording, missing="error")


@pytest.mark.parametrize("cut", [12, 40, 66])
def test_a_sweep_cut_short_is_missing_readings(saved, line, caplog, cut):
    assert busy(line, saved("s.csv", rtl(QUIET, QUIET)[:-cut])) == [(), (2,)]
    assert "missing in 1 of 4" in caplog.text


@pytest.mark.parametrize(
    "plan",
    [
        "channel,low,high\nA,100M,102M\nB,102M,104M\n",
        "ID;Centre (MHz);Width [kHz]\nA;101;2000\nB;103;2000\n",
    ],
)
def test_a_table_names_the_channels(saved, line, plan):
    recording = saved("s.csv", rtl(SECOND))
    instance = import_instance(line, recording, saved("plan.csv", plan), threshold=-30)
    assert active(instance) == {"recording1.A": (), "recording1.B": (1,)}


def test_recordings_meet_on_their_shared_time(saved, line, caplog):
    early = saved("early.csv", rtl(SECOND, FIRST, QUIET))
    late = saved("late.csv", rtl(QUIET, SECOND, FIRST, start=15))
    options = {"channel_plan": PLAN, "threshold": -30, "covers": {early: ["a"], late: ["c"]}}
    instance = import_instance(line, early, late, **options)
    assert [start[-2:] for start in instance.meta["epoch_starts"]] == ["15", "20", "25"]
    assert list(active(instance).values()) == [(1,), (), (), (3,)]
    assert "count as free: 'b'" in caplog.text
    assert "early.csv: left out, as another recording lacks them: 1 sweep" in caplog.text
    by_sweep = import_instance(line, early, late, align="sweep", **options)
    assert list(active(by_sweep).values()) == [(2,), (1,), (3,), (2,)]


def test_a_channel_that_a_node_never_heard_is_busy_there(saved, line):
    low, high = saved("low.csv", rtl(QUIET)), saved("high.csv", rtl(QUIET, low=104))
    covers = {low: ["a", "b"], high: ["b"]}
    instance = import_instance(
        line, low, high, channel_plan="100M:108M:4M", threshold=0, covers=covers
    )
    assert [(u.channel, u.nodes) for u in instance.primary_users if u.active] == [("2", ("a",))]


def test_several_recordings_need_nodes_and_a_shared_time(saved, line):
    first, second = saved("1.csv", rtl(QUIET)), saved("2.csv", rtl(QUIET, start=30))
    options = {"channel_plan": PLAN, "threshold": -30}
    with pytest.raises(InputError, match="say which nodes"):
        import_instance(line, first, second, **options)
    with pytest.raises(InputError, match="share no time"):
        import_instance(line, first, second, covers={first: ["a"], second: ["b"]}, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel_plan": None}, r"100 to 104 MHz(.|\n)*needs a channel plan"),
        ({"channel_plan": "100M:106M:3M"}, "outside every recording.*'2'"),
        ({"channel_plan": "100:104:2"}, "outside every recording"),
        ({"channel_plan": "100M:104M:3M"}, "no whole number of channels"),
        ({"channel_plan": "100M"}, "must be LOW:HIGH:WIDTH"),
        ({"channel_plan": {"a": (2, 1)}}, "must end above its start"),
        ({"threshold": None}, "either --threshold DB or --above-noise"),
        ({"above_noise": 3}, "either --threshold DB or --above-noise"),
        ({"covers": {"s.csv": ["z"]}}, "unknown node 'z'"),
        ({"covers": {"t.csv": ["a"]}}, "'t.csv' is not the name of exactly one"),
        ({"epochs": 2}, "give only 1"),
        ({"channels": 2}, "the channel plan gives the channels"),
        ({"activity": 0.1}, "activity can have one origin"),
    ],
)
def test_faults_are_named(saved, line, options, message):
    with pytest.raises(InputError, match=message):
        busy(line, saved("s.csv", rtl(QUIET)), **options)


def test_a_lost_row_does_not_shift_the_later_sweeps(saved, line):
    rows = rtl(QUIET, QUIET, SECOND, FIRST).splitlines(keepends=True)
    del rows[2]
    assert busy(line, saved("s.csv", "".join(rows))) == [(2, 4), (3,)]


def rtl_power_sweep(centres, rate, size, crop, signal):
    """Rows of an FFT of `size` bins whose edges are cropped; one bin holds a signal."""
    half, cut = int(rate * int(size * (1 - crop)) / size / 2), int(size * crop / 2)
    text = ""
    for centre in centres:
        hertz = [centre + (n - size // 2) * rate / size for n in range(cut, size - cut)]
        levels = [-10 if abs(f - signal) < rate / size / 2 else -60 for f in hertz + hertz[-1:]]
        cells = [centre - half, centre + half, f"{rate / size:.2f}", 8, *levels]
        text += "2025-01-02, 10:00:00, " + ", ".join(map(str, cells)) + "\n"
    return text


@pytest.mark.parametrize(
    ("rate", "size", "crop", "signal"),
    [
        (2_500_000, 16, 0.2, 103_781_250),
        (2_000_000, 1, 0, 103_000_000),
        (2_000_000, 2**17, 0, 103_500_000),
    ],
)
def test_rtl_power_bins_lie_where_it_measured_them(saved, rate, size, crop, signal):
    recording = saved(
        "s.csv", rtl_power_sweep((101_000_000, 103_000_000), rate, size, crop, signal)
    )
    near = (signal - 5, signal + 5)
    plan = {"near": near, "below": (100e6, near[0]), "above": (near[1], 104e6)}
    levels = channel_levels(recording, plan, detector="peak").iloc[0]
    assert levels["near"] == -10
    assert levels[["below", "above"]].max() == -60


def test_cropped_rows_cover_their_band(saved, line, caplog):
    text = rtl_power_sweep(range(101_000_000, 108_000_000, 2_000_000), 2_500_000, 16, 0.2, 0)
    assert busy(line, saved("s.csv", text), channel_plan="100M:108M:8M") == [()]
    assert "missing" not in caplog.text


def test_blocks_of_rtl_power_fftw(saved, line):
    def block(second, low, levels):
        lines = "".join(f"{(low + 0.5 + n) * 1e6} {level}\n" for n, level in enumerate(levels))
        return f"# Acquisition start: 2025-01-02 10:00:0{second} UTC\n#\n# Hz dB/Hz\n{lines}\n"

    sweeps = enumerate([SECOND, FIRST, QUIET[:3]])
    text = "".join(block(n, 100, v[:2]) + block(n, 102, v[2:]) for n, v in sweeps)
    assert busy(line, saved("s.txt", text)) == [(2,), (1, 3)]
