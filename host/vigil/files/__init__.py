"""EEG files as hospitals and OpenBCI users save them, streamed as blocks of microvolts."""

from vigil.files.folders import find_recordings
from vigil.files.formats import open_recording
from vigil.files.recording import EegFile
from vigil.files.source import Annotation
from vigil.labels import parse_label
from vigil.text import read_table, read_text

__all__ = [
    "Annotation",
    "EegFile",
    "find_recordings",
    "open_recording",
    "parse_label",
    "read_table",
    "read_text",
]
