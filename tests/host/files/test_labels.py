import numpy as np
import pytest

from tests.host.files.making import edf, samples_of, set_edf_field, signal
from vigil.errors import VigilError
from vigil.files import open_recording, parse_label
from vigil.signals import Kind

HEAD = ["Fp1", "Fp2", "F3", "F4", "F7", "F8", "C3", "C4"]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Fp1", ["EEG FP1-REF", "Fp1.", "fp1", "EEG Fp1-LE", "Fp1-AVG", "Fp1-A1", "FP1:M2", "Fp1-A1+A2"]),
        (
            "Fp1",
            ["EEG Fp1-Ref-0", "POL Fp1", "EEG.Fp1", "Fp1 (µV)", "Fp1_uV", "Fp1 [?V]", "Ch1: Fp1", "Fp1 left"],
        ),
        ("T7", ["T3", "T7..", "EEG T3-REF"]),
        ("C4", ["EEG (C4-A1)", "C4-M1"]),
        ("Fp1-F7", ["FP1-F7", "EEG Fp1 - F7", "Fp1_F7", "FP1-F7-1"]),
        ("P7-O1", ["T5-O1", "T5-01"]),
        ("A1-T7", ["A1-T3"]),
        (None, ["EEG", "EEG Channel-1", "EEG T1-REF", "FCC3h", "Fp1-Sp1"]),
    ],
)
def test_eeg_labels(name, labels):
    assert {(parse_label(label).kind, parse_label(label).name) for label in labels} == {(Kind.EEG, name)}


@pytest.mark.parametrize(
    "label", ["ECG", "ekg", "EEG EKG1-REF", "ECG ECG2", "ECGL", "MLII", "V5", "ECG (mV)"]
)
def test_ecg_labels(label):
    assert parse_label(label).kind is Kind.ECG


@pytest.mark.parametrize(
    "label",
    [
        *("EEG A1-REF", "EEG A2-A1", "M2", "REF_EEG REF_EEG", "EEG ROC-REF", "VEOG", "E1-M2", "EMG-REF"),
        *("Status", "BURSTS", "PHOTIC-REF", "O2 sat", "SpO2", "CO2", "Fp1 impedance", "F3 alpha", "", "-"),
    ],
)
def test_reference_eye_muscle_trend_and_status_channels_are_not_eeg(label):
    assert parse_label(label).kind is Kind.OTHER


@pytest.mark.parametrize(
    "label",
    [
        "Artefact",
        "ARTIFACT",
        "Hand",
        "L hand (uV)",
        "Hand1-Hand2",
        "Noise monitor",
        "Env. monitor",
        "POL Room",
    ],
)
def test_artefact_leads(label):
    assert (parse_label(label).kind, parse_label(label).name) == (Kind.ARTEFACT, "Artefact")


@pytest.mark.parametrize(
    "label",
    [
        *(
            "C3 hand",
            "Fp1 artifact",
            "EEG noise",
            "Hand-A1",
            "Hand-Ref",
            "Noise-Cz",
            "Hand area",
            "ART",
            "Env",
        ),
        *("Artifact free", "Artifact intensity", "Noise reference", "Room temp", "Monitor", "Hand EMG"),
    ],
)
def test_what_may_hold_the_brain_s_own_waves_is_no_witness(label):
    assert parse_label(label).kind is not Kind.ARTEFACT


def test_breathing_channels():
    waves = ["Resp", "EEG RESP1-REF", "Resp oro-nasal", "THOR RES", "Thorax", "ABD", "Airflow", "Flow", "Paw"]
    assert {parse_label(label).kind for label in waves} == {Kind.BREATH}
    others = ["Resp rate", "Response", "Blood flow", "Chest EMG", "ECG chest", "Fp1 nasal", "Flow limitation"]
    assert Kind.BREATH not in {parse_label(label).kind for label in others}


@pytest.mark.parametrize(("unit", "rate_hz"), [(b"L/min", 25), (b"%", 2), (b"", 500)])
@pytest.mark.parametrize("channels", [None, ["X1=Hand"], ["Fp1", "Artefact", "Thorax"]])
def test_witnesses_are_rows_of_the_blocks_in_any_unit_and_at_any_rate(unit, rate_hz, channels, tmp_path):
    def breath(rate_hz):
        return 50 * np.sin(2 * np.pi * 0.25 * np.arange(30 * rate_hz) / rate_hz)

    x, labels = signal(30, 2), ["Fp1", "X1" if channels else "Hand", "Flow"]
    path = edf(tmp_path / "a.edf", [*x, breath(rate_hz)], labels, rate_hz=[250, 250, rate_hz])
    file = open_recording(set_edf_field(path, "unit", unit, [2]), channels=channels)
    assert [channel.kind for channel in file.layout.channels] == [Kind.EEG, Kind.ARTEFACT, Kind.BREATH]
    assert file.layout.unit_known
    np.testing.assert_allclose(
        samples_of(file)[:, 2000:5000], np.vstack([x, breath(250)])[:, 2000:5000], atol=0.1
    )


def opened(tmp_path, labels, channels=None):
    file = open_recording(edf(tmp_path / "a.edf", signal(1, len(labels)), labels), channels=channels)
    return [channel.title for channel in file.layout.eeg], " ".join(file.warnings)


def test_duplicates_both_count(tmp_path):
    assert opened(tmp_path, ["T8-P8", "T8-P8"]) == (["T8-P8", "T8-P8"], "")


def test_numbered_inputs_are_eeg_unless_they_stand_beside_a_named_head(tmp_path):
    titles, warnings = opened(tmp_path, ["Ch1", "Ch2", "ECG"])
    assert titles == ["Ch1", "Ch2"]
    assert "--channels" in warnings
    titles, warnings = opened(tmp_path, [*HEAD, "EEG 26-REF"])
    assert titles == HEAD
    assert "EEG 26-REF" in warnings


def test_a_label_that_is_not_understood_is_not_dropped_in_silence(tmp_path):
    assert "'links vorn'" in opened(tmp_path, ["Fp2", "links vorn", "EOG"])[1]


def test_biosemi_banks_are_not_electrodes(tmp_path):
    file = open_recording(edf(tmp_path / "a.edf", signal(1, 5), ["A1", "A2", "A3", "A4", "C3"]))
    assert [channel.electrode for channel in file.layout.eeg] == [None] * 5


@pytest.mark.parametrize(
    ("channels", "titles"),
    [
        (["O1", "-", "t3", "ECG"], ["O1", "T7"]),
        (["F3", "Fp2"], ["Fp2", "F3"]),
        (["x1=Cz", "Fp1=-"], ["Fp2", "F3", "Cz"]),
    ],
)
def test_channels_are_named_in_order_or_chosen_or_renamed(channels, titles, tmp_path):
    assert opened(tmp_path, ["Fp1", "Fp2", "F3", "X1"], channels)[0] == titles


def test_choosing_channels_never_moves_a_name_to_another_signal(tmp_path):
    file = open_recording(edf(tmp_path / "a.edf", signal(1, 3)), channels=["F3", "Fp2"])
    assert [(channel.label, channel.name) for channel in file.layout.eeg] == [("Fp2", "Fp2"), ("F3", "F3")]


@pytest.mark.parametrize("channels", [["Fp1", "Fq2"], ["Fp1", "Fp2", "F3"], ["X9=ECG"]])
def test_a_wrong_channel_list_is_refused(channels, tmp_path):
    with pytest.raises(VigilError, match="--channels"):
        opened(tmp_path, ["1", "2"], channels)
