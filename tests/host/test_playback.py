import argparse

import edfio
import numpy as np
import pytest

from tests.host.bedside import Bedside
from tests.host.files.making import edf
from vigil.cli import emulator_options
from vigil.errors import VigilError
from vigil.files import open_recording
from vigil.findings import Cause, Finding
from vigil.monitor.playback import Playback, with_artefact_lead
from vigil.settings import DEFAULT_MONTAGE, Settings
from vigil.signals import Kind
from vigil.simulation import Patient, Scenario
from vigil_device.emulator.dump import registers

LOOSE = np.inf


def playback(tmp_path, labels, samples_uv, **options):
    return Playback(
        open_recording(edf(tmp_path / "a.edf", samples_uv, labels, limit=2000, **options)), DEFAULT_MONTAGE
    )


@pytest.mark.parametrize(
    ("labels", "inputs", "warning"),
    [
        (["EKG", "F8", "Cz", "EEG FP1-REF"], [4, LOOSE, LOOSE, LOOSE, LOOSE, 2, 1], "Fp2, F3, F4, F7"),
        (["Fp1-F7", "Fp2-F8", "Fp1"], [3, 2, *[LOOSE] * 5], "first electrode: Fp2-F8"),
        (["Ch1", "Ch2"], [1, 2, *[LOOSE] * 5], "their own order"),
        (["O1", "O2"], [LOOSE] * 7, "loose electrodes: Fp1"),
    ],
)
def test_channels_go_to_inputs_by_name_and_none_is_invented(tmp_path, labels, inputs, warning):
    levels_uv = 100.0 * np.arange(1, len(labels) + 1)[:, None] * np.ones(400)
    signal = playback(tmp_path, labels, levels_uv, rate_hz=200)
    assert signal.read(900)[:, -1] / 100 == pytest.approx(inputs, abs=0.001)
    assert warning in " ".join(signal.warnings)


def test_a_file_loops_at_its_true_speed(tmp_path):
    signal = playback(tmp_path, ["Fp1"], [100 * np.sin(2 * np.pi * 7 * np.arange(1024) / 512)], rate_hz=512)
    played_uv = np.hstack([signal.read(333)[0] for _ in range(5)])
    np.testing.assert_allclose(
        played_uv[20:], 100 * np.sin(2 * np.pi * 7 * np.arange(20, 1665) / 250), atol=0.2
    )


def test_a_file_too_short_to_loop_is_refused_before_it_plays(tmp_path):
    with pytest.raises(VigilError, match="under a second"):
        playback(tmp_path, ["Fp1"], np.zeros((1, 125)), record_s=0.5)


def test_missing_electrodes_are_faults_beside_the_finding(tmp_path):
    signal = playback(tmp_path, ["Fp1", "Fp2"], Patient(Scenario.ACTIVITY).read(7500)[:2])
    with Bedside(tmp_path, signal) as bedside:
        quality = bedside.until(Finding.ACTIVITY, 25).second.quality
    assert quality[:2] == (None, None)
    assert set(quality[2:]) <= {Cause.RAILED, Cause.UNATTACHED}


@pytest.mark.parametrize("scale", [0, 1e-3])
def test_the_emulator_does_not_dress_a_flat_file_as_a_silent_brain(tmp_path, scale):
    signal = playback(tmp_path, DEFAULT_MONTAGE, scale * Patient(Scenario.ACTIVITY).read(7500))
    with Bedside(tmp_path, signal) as bedside:
        findings = {status.verdict.finding for status in bedside.run(40)}
    assert findings == {Finding.STARTING, Finding.CHECK_SIGNAL}


def test_a_gap_in_a_file_is_lost_packets(tmp_path):
    rows = [",," if 3000 <= at < 3050 else f"{at % 7},{at % 5}," for at in range(5000)]
    (path := tmp_path / "a.csv").write_text("Fp1,Fp2,n\n" + "\n".join(f"{row}1" for row in rows))
    with Bedside(
        tmp_path, Playback(open_recording(path, unit="uV", rate_hz=250), DEFAULT_MONTAGE)
    ) as bedside:
        bedside.until(lambda status: Cause.LOST_PACKETS in status.faults, 20)


def test_a_files_artefact_lead_is_recorded_from_input_8_off_the_reference_and_the_bias(tmp_path):
    hand_uv = 40 * np.sin(2 * np.pi * 3 * np.arange(2500) / 250)
    samples_uv = [hand_uv, *Patient(Scenario.ACTIVITY).read(2500)]
    file = open_recording(edf(tmp_path / "a.edf", samples_uv, ["Artefact", *DEFAULT_MONTAGE], limit=2000))
    montage = with_artefact_lead(DEFAULT_MONTAGE, file.layout)
    assert with_artefact_lead((*DEFAULT_MONTAGE, "Cz"), file.layout)[7] == "Cz"
    with Bedside(tmp_path, Playback(file, montage), Settings(montage=montage)) as bedside:
        status = bedside.run(14)[-1]
        bedside.monitor.flush()
        blocks = bedside.monitor.library.open(status.recording_id).blocks()
        stored_uv = np.hstack([block.samples_uv for block in blocks])
    held = registers(bedside.converter.settings[:8])
    assert (held["CH8SET"], held["BIAS_SENSP"]) == (0x60, 0x3F)
    assert status.layout.rows(Kind.ARTEFACT) == [7]
    assert status.conditions.impedances_ohm[7] is None
    assert np.ptp(stored_uv[7, -500:]) == pytest.approx(80, abs=1)


@pytest.mark.parametrize(
    ("header", "doubts"),
    [({}, ()), ({"unit": ""}, (Cause.UNIT_UNKNOWN,)), ({"prefiltering": "HP:5.3Hz"}, (Cause.NARROW_BAND,))],
)
def test_a_played_files_doubts_reach_a_monitor_that_knows_only_the_port(tmp_path, header, doubts):
    signals = [
        edfio.EdfSignal(
            row,
            250,
            label=name,
            physical_dimension=header.get("unit", "uV"),
            prefiltering=header.get("prefiltering", ""),
        )
        for name, row in zip(DEFAULT_MONTAGE, Patient(Scenario.SILENCE).read(15_000), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    emulator_options.add_emulator_options(parser := argparse.ArgumentParser())
    played = emulator_options.play(parser.parse_args([str(tmp_path / "a.edf")]), DEFAULT_MONTAGE)
    with Bedside(tmp_path / "data") as bedside:
        bedside.link.radio = played.radio
        statuses = bedside.run(50)
    assert statuses[-1].layout.bars_to_quiet == played.doubts == doubts
    assert any(status.verdict.finding is Finding.QUIET for status in statuses) == (not doubts)
    assert len(bedside.monitor.library.list()) == 1
