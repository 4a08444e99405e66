"""A filter that shows in only a part of a file reaches everything that is made from the file."""

import argparse
import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

import vigil
from tests.host.bedside import Bedside
from tests.host.files.making import edf, samples_of
from tests.host.report.reading import Page
from vigil.atomic import save
from vigil.cli import emulator_options
from vigil.export import bdf_chunks, recording_csv, write_bids
from vigil.findings import CAUSES, Cause
from vigil.offline.api import prepare
from vigil.report import render
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Block
from vigil.simulation import Ward, layout
from vigil.store import Header, Library
from vigil.web import create_app
from vigil_models.data.extraction import Reading, analyse

RATE, PART_S, LENGTH_S = 250, (30, 60), 100
WORDING = CAUSES[Cause.NARROW_BAND].wording


def with_filtered_part(path, brain_uv=0):
    samples_uv = Ward().signal(seed=1).read(RATE * LENGTH_S)[:7]
    samples_uv[:6] += (
        brain_uv * np.sin(2 * np.pi * 9 * np.arange(RATE * LENGTH_S) / RATE) * np.c_[[1, -1] * 3]
    )
    filtered_uv = sosfilt(butter(1, 3, "highpass", fs=RATE, output="sos"), samples_uv)
    share = np.interp(np.arange(RATE * LENGTH_S) / RATE, (29, 30, 60, 61), (0, 1, 1, 0))
    return edf(path, samples_uv + share * (filtered_uv - samples_uv), DEFAULT_MONTAGE, limit=2000)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return with_filtered_part(tmp_path_factory.mktemp("file") / "a.edf")


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return Library(tmp_path_factory.mktemp("library"))


@pytest.fixture(scope="module")
def recording(path, library):
    return prepare(path, data_dir=path.parent).store(library)[1]


def barred_s(periods):
    return [(period.start_s, period.end_s) for period in periods if period.cause is Cause.NARROW_BAND]


def played(path, data_dir, seconds):
    """As `vigil emulate` plays it, to a monitor that knows only the port."""
    emulator_options.add_emulator_options(parser := argparse.ArgumentParser())
    with Bedside(data_dir) as bedside:
        bedside.link.radio = emulator_options.play(parser.parse_args([str(path)]), DEFAULT_MONTAGE).radio
        statuses = bedside.run(seconds)
    return statuses, Library(data_dir).open(statuses[-1].recording_id)


def test_the_blocks_of_the_file_carry_the_doubt_and_all_the_samples(path):
    file = vigil.open_recording(path)
    marks = np.hstack([[bool(one.conditions.doubt)] * one.samples_uv.shape[1] for one in file.blocks()])
    assert (file.layout.doubts, marks.size) == ((), RATE * LENGTH_S)
    assert np.flatnonzero(marks).tolist() == list(range(*(RATE * at_s for at_s in PART_S)))


def test_the_demo_is_quiet_before_and_after_the_filtered_part_and_never_in_it(path, tmp_path):
    _, recording = played(path, tmp_path, 85)
    periods = list(recording.periods())
    ((start_s, end_s),) = barred_s(periods)
    assert [period.finding for period in periods[-3:]] == ["quiet", "indeterminate", "quiet"]

    # The set-up takes time in which the file does not play, so the part is found by its samples.
    source_uv = samples_of(vigil.open_recording(path))[6]
    (first,) = recording.blocks(start_s + 2, start_s + 5)
    heard_uv = first.samples_uv[6] - first.samples_uv[6].mean()
    at_s = np.correlate(source_uv[25 * RATE : 40 * RATE], heard_uv).argmax() / RATE + 25 - 2
    assert PART_S[0] - 2 < at_s <= PART_S[0]
    assert PART_S[1] <= at_s + end_s - start_s < PART_S[1] + 2

    page = Page(render(recording))
    assert (page.item("pass band"), page.item("Impedances")) == ("Not met", "Met")


def test_the_demo_raises_no_doubt_where_the_part_shows_activity(tmp_path):
    statuses, recording = played(with_filtered_part(tmp_path / "a.edf", 4), tmp_path / "data", 50)
    assert (statuses[-1].verdict.finding, statuses[-1].conditions.doubt) == ("activity", Cause.NARROW_BAND)
    assert (statuses[-1].faults, recording.doubts().causes) == ((), ())


def test_the_report_and_the_reader_tell_of_the_part(recording, library):
    assert barred_s(recording.periods()) == [PART_S]
    page = Page(render(recording))
    assert page.item("pass band") == "Not met"
    assert page.says(f"{WORDING} for 0:00:30 of the recording")
    assert page.says(f"{WORDING} for 0:00:30 in all, first at 0:00:30")
    summary = create_app(library).test_client().get(f"/api/recordings/{recording.id}/reading").json
    assert (summary["doubts"], summary["partial_doubts_s"]) == ([], {"narrow_band": 30})


def test_the_table_has_the_doubt_in_those_seconds(recording):
    rows = list(csv.DictReader(io.StringIO(b"".join(recording_csv(recording)).decode("utf-8-sig"))))
    doubts = {int(row["time_s"]): row["doubts"] for row in rows if row["doubts"]}
    assert doubts == dict.fromkeys(range(*PART_S), "narrow_band")


def test_an_export_names_the_doubt_and_bars_the_same_part_again(recording, tmp_path):
    exported = write_bids(recording, tmp_path / "study")
    assert json.loads(exported.with_suffix(".json").read_text())["Vigil"]["Doubts"] == ["narrow_band"]
    notes = vigil.open_recording(exported).annotations
    assert [(note.onset_s, note.duration_s) for note in notes if WORDING in note.text] == [(30, 30)]
    assert barred_s(vigil.analyze(exported).periods) == [PART_S]


@pytest.mark.parametrize(
    ("doubt", "remedy"),
    [({"unit_known": False}, {"unit": "uV"}), ({"doubts": (Cause.GAIN_UNKNOWN,)}, {"gain": 24})],
)
def test_lifting_an_exports_other_doubt_does_not_free_the_part(path, doubt, remedy, tmp_path):
    blocks = [Block(samples_of(vigil.open_recording(path))[:, : RATE * 60])]
    save(tmp_path / "a.bdf", bdf_chunks(Library(tmp_path).store(Header(replace(layout(), **doubt)), blocks)))
    assert barred_s(vigil.analyze(tmp_path / "a.bdf", **remedy).periods) == [PART_S]


def test_features_after_ica_keep_the_bar(path):
    reading = Reading(ica=True)
    seconds = list(analyse(reading.open(path), reading))
    assert {second.verdict.cause for second in seconds[slice(*PART_S)]} == {Cause.NARROW_BAND}
