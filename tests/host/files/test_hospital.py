"""Hospital formats: units, pauses, dates and identifiers."""

import struct
import sys
from datetime import timedelta

import edfio
import numpy as np
import pytest

from tests.host.files import making, vendors
from tests.host.files.making import NAMES, samples_of, signal
from tests.host.files.vendors import START
from vigil.errors import VigilError
from vigil.files import open_recording
from vigil.signals import Kind

X = signal()
PAUSED = np.insert(X, [500] * 2000, np.nan, axis=1)
"""With 8 s lost after the first two."""


def assert_reads(path, expected=X, atol=0.012, **options):
    file = open_recording(path, **options)
    np.testing.assert_allclose(samples_of(file), expected, atol=atol)
    assert file.duration_s == expected.shape[1] / 250
    return file


def test_real_files_agree_with_mne(shared_data):
    import mne

    readers = {"*.EEG": "nihon", "*.lay": "persyst", "*.gdf": "gdf", "*.set": "eeglab"}
    for pattern, reader in readers.items():
        (path,) = (shared_data / "hospital").glob(pattern)
        raw, file = getattr(mne.io, f"read_raw_{reader}")(path, verbose="error"), open_recording(path)
        assert (file.duration_s, file.layout.sample_rate_hz) == (
            raw.n_times / raw.info["sfreq"],
            raw.info["sfreq"],
        )
        np.testing.assert_allclose(samples_of(file), raw.get_data() * 1e6, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("unit", "per_uv"), [("uV", 1), ("mV", 1e-3), ("nV", 1e3), ("", 1)])
def test_gdf_units_are_the_header_s(version, unit, per_uv, tmp_path):
    file = assert_reads(
        vendors.gdf(tmp_path / "a.gdf", X * per_uv, version=version, unit=unit, step=0.01 * per_uv)
    )
    assert file.layout.unit_known == bool(unit)


def test_fif_s_power_of_ten_types_and_unrecorded_stretches(tmp_path):
    labels, types = ["Fp1", "Fp2", "BIO 1", "BIO 2", "EEG 061"], ["eeg", "eog", "ecg", "resp", "eog"]
    notes = [(1, 0.5, "BAD_ACQ_SKIP"), (2, 0, "Pain")]
    path = vendors.fif(tmp_path / "a.fif", X[:5], labels, types=types, notes=notes, first=1000, power=-3)
    expected = X[:5].copy()
    expected[:, 250:375] = np.nan
    file = assert_reads(path, expected)
    assert [c.kind for c in file.layout.channels] == [Kind.EEG, Kind.EEG, Kind.ECG, Kind.BREATH, Kind.OTHER]
    assert (file.annotations[-1].onset_s, file.annotations[-1].text) == (2, "Pain")


def test_nihon_kohden_s_pauses_start_and_names_in_small_letters(tmp_path):
    path = vendors.nihon_kohden(tmp_path / "a.eeg", {0: X[:, :500], 10: X[:, 500:]})
    (tmp_path / "a.21e").write_text("[ELECTRODE]\n0000=Cz\n0001=Cz\n")
    (tmp_path / "a.pnt").write_bytes(bytes(0x604) + b"B-17\0")
    file = assert_reads(tmp_path / "a.21e", PAUSED, 0.06)  # MNE alone makes both Cz 3751 times too large
    assert ([c.name for c in file.layout.eeg[:3]], file.start, file.patient) == (
        ["Cz", "Cz", "F3"],
        START,
        "B-17",
    )
    assert path in file.paths


def test_persyst_s_header_length_channel_numbers_pauses_and_comments(tmp_path):
    more = "[SampleTimes]\n0=86395\n500=5\n[Comments]\n3.0,0,0,1,Pain, left\n"
    file = assert_reads(vendors.persyst(tmp_path / "a.lay", X, skip=6, more=more), PAUSED)
    assert ([c.name for c in file.layout.eeg], file.start, file.patient) == (list(NAMES), START, "B-17")
    assert [(note.onset_s, note.text) for note in file.annotations] == [(11, "Pain, left")]


def test_what_eeglab_cut_out_is_a_gap_and_epochs_are_refused(tmp_path):
    assert_reads(vendors.eeglab(tmp_path / "a.set", X, events=[("boundary", 500.5, 2000.0)]), PAUSED)
    (tmp_path / "a.fdt").unlink()
    with pytest.raises(VigilError, match="missing"):
        open_recording(tmp_path / "a.set")
    with pytest.raises(VigilError, match="separate epochs"):
        open_recording(vendors.eeglab(tmp_path / "a.set", X, trials=2))


def test_xdf_s_units_gaps_and_markers(tmp_path):
    times_s = np.arange(1000) / 250 + 8 * (np.arange(1000) >= 500)
    path = vendors.xdf(
        tmp_path / "a.xdf", X / 1e3, unit="millivolts", times_s=times_s, markers=[(11, "Sound")]
    )
    assert [(note.onset_s, note.text) for note in assert_reads(path, PAUSED).annotations] == [(11, "Sound")]
    assert not open_recording(vendors.xdf(path, X, unit="")).layout.unit_known


def test_without_pyxdf_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(VigilError, match=r"pyxdf.*pip install"):
        open_recording(vendors.xdf(tmp_path / "a.xdf", X))


def test_a_cut_gzip_file_is_named(tmp_path):
    path = vendors.edf_gz(tmp_path / "a.edf.gz", X)
    path.write_bytes(path.read_bytes()[:-500])
    with pytest.raises(VigilError, match="gzip, and is damaged or cut short"):
        open_recording(path)


@pytest.mark.parametrize("dtype", [">i2", ">i4", ">f4", "<f4"])
def test_brainvision_in_either_byte_order(dtype, tmp_path):
    assert_reads(vendors.brainvision(tmp_path / "a.vhdr", X, dtype=dtype))


def test_the_v_amp_s_extra_channel_is_passed_over(tmp_path):
    assert_reads(vendors.brainvision(tmp_path / "a.ahdr", X), X[:7])


def test_renamed_brainvision_files_keep_their_start_pauses_and_stimuli(tmp_path):
    markers = ["New Segment,,1,1,0,20210302100000000000", "New Segment,,501,1,0,20210302100010000000"]
    vendors.brainvision(tmp_path / "old.vhdr", X, markers=[*markers, "Comment,Pain,751,1,0"])
    for path in list(tmp_path.iterdir()):
        path.rename(tmp_path / f"new{path.suffix.upper() if path.suffix == '.eeg' else path.suffix}")
    file = assert_reads(tmp_path / "new.vhdr", PAUSED)
    assert (file.start, file.annotations[-1].onset_s, file.annotations[-1].text) == (START, 11, "Pain")


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("orientation", ["VECTORIZED", "MULTIPLEXED"])
def test_brainvision_as_text(orientation, mark, tmp_path):
    by_channel = orientation == "VECTORIZED"
    keys = f"DataFormat=ASCII\nDataOrientation={orientation}\n[ASCII Infos]\nDecimalSymbol={mark}\n"
    path = vendors.brainvision(tmp_path / "a.vhdr", X, step=1, keys=f"{keys}SkipLines=1\nSkipColumns=1")
    rows = ("name " + " ".join(f"{value:.3f}" for value in row) for row in (X if by_channel else X.T))
    content = "title\r\n" + "\r\n".join(rows).replace(".", mark)
    (tmp_path / "a.eeg").write_text(content)
    assert_reads(path)
    (tmp_path / "a.eeg").write_text(content.rpartition(" ")[0])
    with pytest.raises(VigilError, match="8 channels"):
        open_recording(path)


@pytest.mark.parametrize("width", [2, 4])
@pytest.mark.parametrize(
    "other", [bytes(9600), np.random.default_rng(0).bytes(19_200)], ids=["zeros", "noise"]
)
def test_other_bytes_after_a_cnt_s_samples_are_not_eeg(other, width, tmp_path):
    path = making.cnt(tmp_path / "a.cnt", X, width)
    data = bytearray(path.read_bytes())
    data[-9:-9] = other
    struct.pack_into("<i", data, 886, len(data) - 9)
    path.write_bytes(data)
    assert "is not EEG" in assert_reads(path).warnings[0]


def test_emotiv_s_edf_has_a_date_for_its_version(tmp_path):
    assert_reads(making.overwrite(making.edf(tmp_path / "a.edf", X), 0, b"20160817"))


def test_an_edf_begins_at_its_first_record(tmp_path):
    path = making.edf(tmp_path / "a.edf", X, annotations=[edfio.EdfAnnotation(9, None, "room to write")])
    data = making.overwrite(path, 168, b"02.03.2110.00.00").read_bytes()
    for second in range(4):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 5))
    path.write_bytes(data.replace(b"EDF+C", b"EDF+D"))
    assert assert_reads(path).start == START + timedelta(seconds=5)


@pytest.mark.parametrize(
    ("field", "patient"),
    [
        (b"B-17 F 02-MAY-1951 Doe", "B-17"),
        (b"X X X Doe", "Doe"),
        (b"X X X X", ""),
        (b"Bed 4, Doe", "Bed 4, Doe"),
    ],
)
def test_an_edf_s_patient(field, patient, tmp_path):
    path = making.overwrite(making.edf(tmp_path / "a.edf", X), 8, field.ljust(80))
    assert open_recording(path).patient == patient


def rewritten(path, old, new):
    path.write_text(path.read_text().replace(old, new, 1))
    return path


@pytest.mark.parametrize(
    "ending",
    ["1000 2021-03-02 10:00:00", "1000 10:00:00 02/03/21", "0 10:00:00.000 2/3/2021", "10:0:0 02-Mar-2021"],
)
def test_wfdb_dates_and_lengths_as_people_write_them(ending, tmp_path):
    file = assert_reads(rewritten(making.wfdb(tmp_path / "a.hea", X), " 1000\n", f" {ending}\n"))
    assert (file.start, file.warnings) == (START, ())


def test_a_wfdb_record_may_state_no_length_and_be_renamed(tmp_path):
    path = rewritten(making.wfdb(tmp_path / "a.hea", X), " 1000\n", "\n").rename(tmp_path / "bed 4.v2.hea")
    (tmp_path / "a.mat").rename(tmp_path / "bed 4.v2.mat")
    assert_reads(path)


@pytest.mark.parametrize(("form", "cause"), [("16:999999999", "skew"), ("16x999999999", "Hz")])
def test_a_wfdb_header_that_would_fill_the_memory_is_refused(form, cause, tmp_path):
    with pytest.raises(VigilError, match=cause):
        open_recording(rewritten(making.wfdb(tmp_path / "a.hea", X), "16+24", form))


@pytest.mark.parametrize(
    "write",
    [
        lambda to: making.overwrite(making.edf(to / "a.edf", X), 168, b"31.31.21"),
        lambda to: rewritten(making.wfdb(to / "a.hea", X), " 1000\n", " 1000 10:00:00 2021\n"),
        lambda to: vendors.brainvision(to / "a.vhdr", X, markers=["New Segment,,1,1,0,20219999"]),
        lambda to: vendors.persyst(to / "a.lay", X, date="spring"),
        lambda to: making.overwrite(making.cnt(to / "a.cnt", X, 4), 225, b"99/99/99\0\00010:00:00"),
        lambda to: making.overwrite(vendors.nihon_kohden(to / "a.eeg", {0: X}), 0x17FE + 0x15, b"\x77"),
    ],
    ids=["edf", "wfdb", "brainvision", "persyst", "cnt", "nihon kohden"],
)
def test_a_date_that_cannot_be_read_is_a_warning(write, tmp_path):
    file = assert_reads(write(tmp_path), atol=0.06)
    assert file.start is None
    assert "start date" in file.warnings[0]


@pytest.mark.parametrize(
    ("name", "content"), [("a.set", b"MATLAB 5.0"), ("a.gdf", b"GDF 2.x"), ("a.xdf", b"XDX:")]
)
def test_a_library_s_own_words_are_not_passed_on(name, content, tmp_path):
    (tmp_path / name).write_bytes(content + bytes(300))
    with pytest.raises(
        VigilError, match=r": is damaged, or is a kind of \w+ file that Vigil cannot read; [\w, ]+$"
    ):
        open_recording(tmp_path / name)


def test_damage_that_would_crash_or_hang_a_library_is_refused(tmp_path):
    path = vendors.eeglab(tmp_path / "a.set", X)
    tag = struct.pack("<IId", 9, 8, 250)  # the rate, as a MATLAB double
    path.write_bytes(path.read_bytes().replace(tag, b"\x08" + tag[1:]))
    for damaged in (path, making.overwrite(vendors.fif(tmp_path / "a.fif", X), 48, struct.pack(">i", 36))):
        with pytest.raises(VigilError, match="damaged"):
            open_recording(damaged)
