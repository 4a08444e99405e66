"""The header of EDF and BDF files (Kemp et al. 1992; Kemp and Olivan 2003)."""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from vigil.errors import VigilError
from vigil.files.source import check_limits
from vigil.text import decode_field

MAX_RECORD_BYTES = 64 * 2**20

_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True, slots=True)
class Field:
    """One signal's place in every record, and its calibration."""

    label: str
    unit: str
    first: int
    samples: int
    physical: tuple[float, float]
    digital: tuple[float, float]
    filters: str

    @property
    def is_annotation(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")

    @property
    def gain(self) -> float:
        """NaN where the header gives no usable range."""
        span = self.digital[1] - self.digital[0]
        gain = (self.physical[1] - self.physical[0]) / span if span else 0
        return gain if 1e-30 < abs(gain) < 1e30 else math.nan


@dataclass(frozen=True, slots=True)
class Header:
    sample_bytes: int
    variant: str
    """Empty, "+C" or "+D"."""
    records: int
    record_s: float
    start: datetime | None
    fields: tuple[Field, ...]
    patient: str = ""
    odd_date: str = ""
    """The date and time as written, if they cannot be read."""

    @property
    def size(self) -> int:
        return 256 * (len(self.fields) + 1)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * (self.fields[-1].first + self.fields[-1].samples)


def is_edf(head: bytes) -> bool:
    """Emotiv puts a date in place of the version, so a header whose size fits its signals counts too."""
    fits = (
        len(head) >= 256
        and b"\n" not in head[:256]
        and _number(head[184:192]) == 256 * (_number(head[252:256]) + 1)
    )
    return fits or head.startswith(b"\xffBIOSEMI") or bool(re.match(rb"0[ \0]{7}[^\n]{244} *\d", head))


def identifier(patient: str) -> str:
    """EDF+ has a code, sex, birth date and name, with X for what is unknown. EDF has free text."""
    words = patient.split()
    if len(words) >= 4 and re.fullmatch(r"[MFX] (X|\d\d-\w{3}-\d{2,4})", " ".join(words[1:3]), re.IGNORECASE):
        return next((word for word in (words[0], words[3]) if word.upper() != "X"), "")
    return " ".join(words) if set(words) != {"X"} else ""


def read_header(file: BinaryIO) -> Header:
    head = _read(file, 256)
    count = _whole(head[252:256], "number of signals")
    check_limits(signals=count)
    columns = [[_read(file, width) for _ in range(count)] for width in _WIDTHS]
    fields, first = [], 0
    for label, _, unit, low, high, digital_low, digital_high, filters, size, _ in zip(*columns, strict=True):
        samples = _whole(size, "number of samples in a record")
        if samples < 0:
            raise _damaged(f"it gives {samples} samples in a record")
        ranges = (_number(low), _number(high)), (_number(digital_low), _number(digital_high))
        fields.append(
            Field(decode_field(label), decode_field(unit), first, samples, *ranges, decode_field(filters))
        )
        first += samples
    start, date = _start(head[168:184]), decode_field(head[168:184])
    header = Header(
        sample_bytes=3 if head[0] == 0xFF else 2,
        variant=head[195:197].decode() if re.match(rb"[EB]DF\+[CD]", head[192:]) else "",
        records=_whole(head[236:244], "number of records") if head[236:244].strip() else -1,
        record_s=_number(head[244:252]),
        # This is the date of an anonymised file.
        start=None if start and start.date().isoformat() == "1985-01-01" else start,
        fields=tuple(fields),
        patient=identifier(decode_field(head[8:88])),
        odd_date=date if not start and re.search("[1-9]", date) else "",
    )
    if not any(field.samples and not field.is_annotation for field in fields):
        raise VigilError("holds annotations but no signal; open the file with the EEG")
    if not header.record_s > 0:
        raise _damaged(f"its record duration is {decode_field(head[244:252])!r}")
    if _whole(head[184:192], "size") != header.size:
        raise _damaged(f"its stated size does not fit its {count} signals")
    if header.record_bytes > MAX_RECORD_BYTES:
        raise VigilError(
            f"claims records of {header.record_bytes >> 20} MB, and Vigil reads up to "
            f"{MAX_RECORD_BYTES >> 20} MB; export it with shorter records"
        )
    check_limits(duration_s=header.records * header.record_s)
    return header


def _damaged(cause: str) -> VigilError:
    return VigilError(f"the EDF header is damaged: {cause}; copy or export the file again")


def _read(file: BinaryIO, size: int) -> bytes:
    if len(data := file.read(size)) < size:
        raise _damaged("it is cut short")
    return data


def _number(field: bytes) -> float:
    try:
        value = float(decode_field(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _whole(field: bytes, name: str) -> int:
    if not (value := _number(field)).is_integer():
        raise _damaged(f"its {name} is {decode_field(field)!r}")
    return int(value)


def _start(field: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = (int(part) for part in re.findall(rb"\d\d?", field))
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None
