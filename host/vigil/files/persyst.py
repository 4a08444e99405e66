"""Persyst's layout (.lay) and samples (.dat).

MNE passes over the header's length, the channels' numbers and the pauses, and stops at an odd birth date.
The tests compare this reader with it.
"""

from dataclasses import replace
from pathlib import Path

from vigil.errors import VigilError
from vigil.files.dates import read_start
from vigil.files.filters import read_filters
from vigil.files.ranges import Binary, from_ranges, pauses_between
from vigil.files.sections import Sections, number_in, samples_file
from vigil.files.source import CHUNK_VALUES, Annotation, Signal, Source, check_limits
from vigil.text import printable

_TYPES = {0: "<i2", 7: "<i4"}
_CLOCK_ERROR_S = 0.5
_DAY_S = 86_400


def read_persyst(path: Path) -> Source:
    layout, warnings = Sections(path), list[str]()
    if (kind := layout.text("fileinfo", "FileType")).lower() not in ("", "interleaved"):
        raise VigilError(
            f"only describes a file of type {printable(kind)[:30]!r}; open that file, or export EDF"
        )
    channels, rate_hz = (
        int(layout.number("fileinfo", "WaveformCount")),
        layout.number("fileinfo", "SamplingRate"),
    )
    check_limits(signals=channels, rate_hz=rate_hz)
    step_uv = number_in(layout.text("fileinfo", "Calibration"))
    if not step_uv or (dtype := _TYPES.get(int(layout.number("fileinfo", "DataType", 0)))) is None:
        raise VigilError("has no Calibration, or a DataType other than 0 and 7; export it as EDF")
    data = samples_file(path, layout.text("fileinfo", "File"), ".dat", warnings)
    binary = Binary(data, dtype, channels, int(layout.number("fileinfo", "HeaderLength", 0)))
    labels = {number_in(number): printable(label) for label, number in layout.pairs("channelmap")}
    filters = read_filters("\n".join(layout.lines["fileinfo"]))
    source = from_ranges(
        "Persyst",
        [
            Signal(labels.get(n, f"Channel {n}"), rate_hz, "uV", abs(step_uv), filters=filters)
            for n in range(1, channels + 1)
        ],
        lambda first, stop: binary.read(first, stop) * step_uv,
        binary.count,
        chunk_values=CHUNK_VALUES,
        pauses_s=pauses_between(_sample_times(layout), rate_hz, _CLOCK_ERROR_S),
        annotations=_comments(layout),
    )
    date = layout.text("patient", "TestDate")
    moment = date and f"{date} {layout.text('patient', 'TestTime')}"
    start = read_start(moment, warnings, month_first="/" in date)
    identifiers = (layout.text("patient", key) for key in ("ID", "MedicalRecordN"))
    return replace(
        source,
        start=start,
        patient=next((text for text in identifiers if text.strip("0X")), ""),
        warnings=(*warnings, *source.warnings),
        companions=(data,),
    )


def _sample_times(layout: Sections) -> dict[int, float | None]:
    """They are times of day, which may or may not begin again at midnight."""
    times_s: dict[int, float | None] = {}
    latest_s = 0.0
    for key, value in layout.pairs("sampletimes"):
        if (sample := number_in(key)) is not None and (time_s := number_in(value)) is not None:
            latest_s = time_s + _DAY_S * max(0, round((latest_s - time_s) / _DAY_S))
            times_s[int(sample)] = latest_s
    return times_s


def _comments(layout: Sections) -> list[Annotation]:
    rows = (row for line in layout.lines["comments"] if len(row := line.split(",", 4)) == 5)
    return [
        Annotation(onset_s, number_in(row[1]), printable(row[4]))
        for row in rows
        if (onset_s := number_in(row[0])) is not None
    ]
