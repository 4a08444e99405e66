"""Text as vendors export it, and columns that are no signal."""

import numpy as np
import pytest

from tests.host.files.making import NAMES, csv_text, edf, samples_of, signal, text
from tests.host.files.vendors import START, m00_text, natus_text
from vigil.errors import VigilError
from vigil.files import open_recording
from vigil.files.dialect import Dialect
from vigil.signals import Kind

X = signal(4, 4)
FOUR = list(NAMES[:4])
N = np.arange(1000)
RANDOM = np.random.default_rng(0)


@pytest.fixture
def opened(tmp_path):
    return lambda content, encoding="utf-8", **options: open_recording(
        text(tmp_path / "a.txt", content, encoding), **options
    )


def assert_eeg(file, expected=X, names=FOUR):
    assert [channel.title for channel in file.layout.eeg] == names
    np.testing.assert_allclose(samples_of(file)[file.layout.rows(Kind.EEG)], expected, atol=0.01)


def table(columns, head=""):
    return head + "".join(",".join(f"{value:.14g}" for value in row) + "\n" for row in np.array(columns).T)


@pytest.mark.parametrize("extra", ["Stamp", "EB Stamp"])
@pytest.mark.parametrize("date", ["%m/%d/%Y %H:%M:%S", "%d.%m.%Y\t%H:%M:%S", "%m/%d/%Y %I:%M:%S %p"])
@pytest.mark.parametrize("lost", [100, 7500])
def test_a_natus_break_is_a_gap_of_the_right_length(extra, date, lost, opened):
    times_s = (N + 60 + lost * (N >= 420)) / 250
    file = opened(natus_text(X, times_s, extra=extra, date=date), "utf-16", channels=FOUR)
    assert_eeg(file, np.insert(X, [420] * lost, np.nan, axis=1))


def test_natus_words_are_missing_samples_and_move_no_channel(opened):
    x = X.copy()
    x[1], x[2, 100:200] = np.nan, np.inf
    file = opened(natus_text(x).replace("nan", "SHORT").replace("inf", "AMPSAT"), channels=FOUR)
    assert_eeg(file, np.where(np.isfinite(x), x, np.nan))
    assert_eeg(opened(natus_text(X), channels=["-", *FOUR]))
    assert (file.start, file.layout.unit_known) == (START, True)
    assert "1100 cell(s)" in file.warnings[0]


def test_a_natus_row_that_has_lost_cells_is_named(opened):
    lines = natus_text(X).splitlines()
    lines[9] = lines[9][:35]
    with pytest.raises(VigilError, match="line 10"):
        opened("\n".join(lines))
    with pytest.raises(VigilError, match=r"line 5 has '\(0.016829\)'"):
        opened(natus_text(X).replace("0.016829", "(0.016829)", 1))


@pytest.mark.parametrize("separator", [",", ";", '"\t"'])
def test_natus_text_after_a_spreadsheet(separator, opened):
    file = opened(natus_text(X).replace("\t", separator).upper(), channels=FOUR)
    assert (file.format, file.layout.unit_known) == ("Natus text", True)
    assert_eeg(file)


def test_nihon_kohden_text_has_a_scale_a_rounded_interval_and_spaces_in_its_labels(opened):
    labels = ["EEG Fp1-Ref", "Fp2 - Ref", "F3(uV)", "POL F4"]
    file = opened(m00_text(X, labels, per_uv=8, interval_ms="3.906"))
    assert_eeg(file)
    assert (file.layout.sample_rate_hz, file.layout.unit_known) == (256, True)


def test_an_empty_natus_cell_moves_no_channel(opened):
    x = X.copy()
    x[0, 5] = x[2, 9] = np.nan
    assert_eeg(opened(natus_text(x).replace("nan", ""), channels=FOUR), x)


@pytest.mark.parametrize("form", ["{},", "{};", '"{}"'])
def test_nihon_kohden_text_after_a_spreadsheet(form, opened):
    lines = ["Exported from the ward", "", *m00_text(X, per_uv=8).splitlines()]
    assert_eeg(opened("\n".join(map(form.format, lines))))


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1,234.5", 1234.5), ("-1.234.567,8", -1234567.8), ("38.45,", None), ("1.2,3", None), (",1.5", None)],
)
def test_a_second_mark_in_a_number_must_group_thousands(cell, value):
    assert Dialect(";").number(cell) == value


def test_clock_times_are_read_when_the_first_row_lacks_its_time(opened):
    rows = (f"10:00:{n / 250:06.3f},{','.join(map(str, values))}" for n, values in enumerate(X.T))
    assert_eeg(opened("\n".join([f"Time,{','.join(FOUR)}", ",-,-,-,-", *rows])))


def test_emotiv_s_older_table_has_its_names_and_rate_in_the_title(opened):
    names = "COUNTER INTERPOLATED Fp1 Fp2 F3 F4 RAW_CQ TIME_STAMP_s CQ_F3"
    title = f"title:a, recorded:02.03.21 10.00.00, sampling:128, labels:{names}, chan:9, units:emotiv\n"
    file = opened(table([N % 129, 0 * N, *X, 500 + N % 7, 0 * N, 4 + 0 * N], title))
    assert_eeg(file)
    assert file.layout.sample_rate_hz == 128


def test_emotiv_s_newer_table(opened):
    head = "title:a, sampling rate:eeg_128;mot_64, version:2.0\nTimestamp,EEG.Counter,"
    head += "EEG.Fp1,EEG.Fp2,EEG.F3,EEG.F4,EEG.Battery,CQ.F3,POW.F3.Theta\n"
    file = opened(table([1.6e9 + N / 128, N % 128, *X, 4 + 0 * N, 4 + 0 * N, X[0] ** 2], head))
    assert_eeg(file)
    assert file.layout.sample_rate_hz == 128


def test_muse_s_events_are_no_samples_and_its_stamps_come_in_bursts(opened):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Battery,Elements"]
    x = signal(12, 4, 256)
    for n, values in enumerate(x.T):
        stamp = f"2021-03-02 10:00:{n // 12 * 12 / 256 + n % 12 / 4000:06.3f}"
        if n % 1024 == 0:
            lines.append(f"{stamp},,,,,,,,,/muse/elements/blink")
        lines.append(f"{stamp},0.4,{','.join(f'{value:.3f}' for value in values)},{values[0] * 3:.1f},1,85")
    file = opened("\n".join(lines))
    assert_eeg(file, x, ["TP9", "AF7", "AF8", "TP10"])
    assert [(note.onset_s, note.text) for note in file.annotations][1] == (4, "/muse/elements/blink")


def test_muse_s_stamps_may_step_back_between_packets(opened):
    x, n = signal(12, 4, 256), np.arange(3072)
    times_s = 1.6e9 + n / 256 + np.repeat(RANDOM.normal(0, 0.008, 256), 12)
    file = opened(table([times_s.round(3), *x, x[0]], "timestamps,TP9,AF7,AF8,TP10,Right AUX\n"))
    assert_eeg(file, x, ["TP9", "AF7", "AF8", "TP10"])
    assert file.layout.sample_rate_hz == 256


def test_muse_s_player_writes_one_message_in_each_row(opened):
    lines = []
    for n, values in enumerate(X.T):
        lines += [f"{1.6e9 + n / 250:.6f}, /muse/acc, 1, 2, 3"] * (n % 5 == 0)
        lines.append(f"{1.6e9 + n / 250:.6f}, /muse/eeg, {', '.join(f'{value:.3f}' for value in values)}")
    file = opened("\n".join(lines))
    assert_eeg(file, X, ["TP9", "AF7", "AF8", "TP10"])
    assert file.layout.sample_rate_hz == 250


@pytest.mark.parametrize("form", ["{:.3f} s", "{:.3f} sec", "{:.3f}s", "{ms} ms"])
def test_times_with_their_unit(form, opened):
    head, *rows = csv_text(X, times=False).splitlines()
    file = opened(
        "\n".join(
            [f"Time,{head}", *(f"{form.format(n / 250, ms=4 * n)},{row}" for n, row in enumerate(rows))]
        )
    )
    assert_eeg(file)
    assert file.layout.sample_rate_hz == 250


NO_SIGNALS = {
    "a counter": N % 256,
    "a counter that wraps late": (N + 400) % 1024,
    "a counter of packets": N // 12 % 16,
    "a counter that runs down": -N % 200,
    "a stamp": 5e6 + np.cumsum(RANDOM.integers(3000, 5000, N.size)),
    "a battery": 3.9 - N // 300 * 0.01,
    "a full battery": 100 + 0 * N,
    "contact quality": RANDOM.integers(0, 5, N.size),
}


@pytest.mark.parametrize("name", NO_SIGNALS)
@pytest.mark.parametrize("place", [0, 2])
def test_a_nameless_column_that_is_no_signal_is_known_by_its_values(name, place, opened):
    content = table(np.insert(X, place, NO_SIGNALS[name], axis=0))
    assert len(opened(content, rate_hz=250).layout.eeg) == 4
    assert_eeg(opened(content, rate_hz=250, channels=FOUR))


@pytest.mark.parametrize("channels", [FOUR, ["-", *FOUR]])
def test_channels_may_or_may_not_count_such_a_column(channels, opened):
    content = table([5000 + N, *X, X[0]], "Stamp,a,b,c,d,e\n")
    assert_eeg(opened(content, rate_hz=250, channels=channels))


def test_a_channel_that_is_off_or_drifts_keeps_its_place(opened):
    x = X + np.array([[0], [0], [1], [0]]) * N
    x[1] = 0
    assert_eeg(opened(table(x), rate_hz=250, channels=FOUR), x)


def test_a_counter_is_no_eeg_and_a_flag_no_witness_in_an_edf_either(tmp_path):
    labels = ["Fp1", "EEG 2", "Artifact"]
    path = edf(tmp_path / "a.edf", [X[0], N % 128.0, 1.0 * (N % 300 < 40)], labels)
    assert [channel.kind for channel in open_recording(path).layout.channels] == [
        Kind.EEG,
        Kind.OTHER,
        Kind.OTHER,
    ]
