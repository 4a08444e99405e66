import csv
import json
import os
import shutil
import subprocess
from importlib.metadata import files
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from tests.host.export.signed import DATES, IDENTIFIERS, TEXTS, signed
from tests.host.store.made import joined, released, samples, second
from vigil.cli.main import main
from vigil.errors import VigilError
from vigil.export import bids
from vigil.files import find_recordings, open_recording
from vigil.signals import Block
from vigil.store import Library
from vigil.store.annotations import events_in
from vigil_models.data.bids import read_bids

FLAGS = {"--with-identifiers": IDENTIFIERS[1:], "--with-text": TEXTS, "--with-dates": DATES}


def export(data_dir, recording, folder, *more):
    return main(["export", recording.id, str(folder), "--bids", "--data-dir", str(data_dir), *more])


def table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """Two patients: one unsigned in version 1, and one with two recordings, the later with gaps."""
    data_dir = tmp_path_factory.mktemp("box")
    library, old = Library(data_dir), released(data_dir, "course.sqlite")()
    first, signal = signed(library), samples(2600)
    signal[:, 500:900] = signal[2, 1000:1100] = np.nan
    parts = [Block(signal), *map(second, range(10))]
    return (
        data_dir,
        old,
        first,
        signed(library, parts, "activity", continues=first.id, simulated="lovage.edf"),
    )


@pytest.fixture(scope="module")
def data_set(box, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    assert [export(box[0], recording, folder) for recording in reversed(box[1:])] == [0, 0, 0]
    return folder


def test_the_official_validator_finds_no_error_with_no_network(box, data_set, tmp_path):
    alone = ["unshare", "--map-root-user", "--net"]
    if not shutil.which("unshare") or subprocess.run([*alone, "true"], check=False).returncode:
        pytest.skip("needs unshare, and leave to make a network namespace")
    folder = shutil.copytree(data_set, tmp_path / "study")
    export(box[0], box[2], folder, *FLAGS)
    validator = next(
        one.locate() for one in files("bids-validator-deno") if one.name == "bids-validator-deno"
    )
    environment = os.environ | {"DENO_DIR": str(tmp_path / "deno")}
    run = subprocess.run(
        [*alone, validator, folder, "--json"], capture_output=True, text=True, env=environment, check=False
    )
    result = json.loads(run.stdout)
    assert [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"] == []
    assert (run.returncode, len(result["summary"]["subjects"]), len(result["summary"]["sessions"])) == (
        0,
        2,
        3,
    )


def test_mne_bids_reads_the_signal_the_markers_and_the_judgements(box, data_set):
    _, first, later = sorted(
        mne_bids.find_matching_paths(data_set, extensions=".bdf"), key=lambda one: one.session
    )
    assert first.subject == later.subject
    raw = mne_bids.read_raw_bids(first, verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, joined(box[2].blocks()), rtol=0, atol=1e-3)
    assert (raw.get_channel_types(), raw.info["line_freq"]) == (["eeg"] * 6 + ["ecg"], 50)
    onsets = dict(zip(raw.annotations.description, raw.annotations.onset, strict=True))
    wanted = {
        "pain": 5,
        "judged/restart/artefact": 60,
        "judged/missed/unsure": 7,
        "conclusion/no_activity": 0,
    }
    assert wanted.items() <= onsets.items()
    assert "BAD_gap" in mne_bids.read_raw_bids(later, verbose="error").annotations.description
    events = table(Path(first.copy().update(suffix="events", extension=".tsv")))
    assert {row["electrodes"]: row["impedance"] for row in events if row["trial_type"] == "impedance"}[
        "F3"
    ] == "5.1"


def test_vigil_gets_back_the_very_samples_and_each_stimulus_once(box, data_set):
    file = open_recording(find_recordings(data_set)[-1])
    np.testing.assert_array_equal(joined(file.blocks()), joined(box[3].blocks()))
    assert [event.kind for event in events_in(file.annotations)].count("pain") == 1
    assert file.export.header.simulated


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"Version": 2}, "version 2 of Vigil's BIDS layout.*upgrade"),
        ({"Version": "2"}, "no sound"),
        (1, "no sound"),
    ],
)
def test_a_later_or_damaged_layout_is_refused_as_a_file_and_as_a_cohort(data_set, tmp_path, own, words):
    folder = shutil.copytree(data_set, tmp_path / "study")
    path = find_recordings(folder)[-1]
    sidecar = path.with_suffix(".json")
    sidecar.write_text(json.dumps(json.loads(sidecar.read_text()) | {"Vigil": own}))
    for read, target in ((open_recording, path), (read_bids, folder)):
        with pytest.raises(VigilError, match=f"{path.name}: .*{words}"):
            read(target)


@pytest.mark.parametrize("flag", [None, *FLAGS])
def test_nothing_typed_and_no_date_is_anywhere_in_it_unless_asked_for(box, tmp_path, flag):
    for recording in box[1:]:
        export(box[0], recording, tmp_path, *filter(None, [flag]))
    everything = b" ".join(os.fsencode(name) + data for name, data in contents(tmp_path).items())
    found = {word for word in (*IDENTIFIERS, *TEXTS, *DATES) if word.encode() in everything}
    assert found == set(FLAGS.get(flag, ()))


def test_exporting_again_brings_the_signature_and_keeps_the_studys_own_edits(tmp_path):
    recording, folder = released(tmp_path, "course.sqlite")(), tmp_path / "study"
    export(tmp_path, recording, folder, "--subject", "07")
    (folder / "participants.tsv").write_text("\ufeffparticipant_id\tage\r\nsub-07\t61\r\n")
    (folder / "README").write_text("Ours")
    recording.sign("Flat", "no_activity", name="Bo", role="Neurologist", end_s=50)
    export(tmp_path, recording, folder)
    export(tmp_path, signed(Library(tmp_path)), folder, "--subject", "wrong")
    export(tmp_path, Library(tmp_path).list()[-1], folder, "--subject", "sub-08")
    (scan,) = table(next(folder.glob("sub-07/*/*_scans.tsv")))
    assert (scan["conclusion"], scan["conclusion_end"]) == ("no_activity", "50")
    assert [tuple(row.values()) for row in table(folder / "participants.tsv")] == [
        ("sub-07", "61"),
        ("sub-08", "n/a"),
    ]
    assert ((folder / "README").read_text(), len(find_recordings(folder))) == ("Ours", 2)


@pytest.mark.parametrize(
    ("file", "more", "cause"),
    [
        ("thesis.doc", [], "not a BIDS data set"),
        ("participants.tsv", [], "one whole row"),
        (".hidden", ["--subject", "../x"], "letters or digits"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(box, tmp_path, capsys, file, more, cause):
    (tmp_path / file).write_text("participant_id\tage\nsub-01\n")
    if file == "participants.tsv":
        (tmp_path / "dataset_description.json").write_text("{}")
    before = contents(tmp_path)
    assert export(box[0], box[2], tmp_path, *more) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert (cause in line, contents(tmp_path)) == (True, before)


def test_an_export_that_fails_midway_leaves_the_earlier_one(box, tmp_path, monkeypatch):
    def failing(*_):
        yield b"half"
        raise VigilError("the disk")

    export(box[0], box[2], tmp_path)
    before = contents(tmp_path)
    monkeypatch.setattr(bids, "bdf_chunks", failing)
    assert (export(box[0], box[2], tmp_path), contents(tmp_path)) == (2, before)
