"""The bundle: one ZIP file with fixed members, read into memory and never unpacked."""

import hashlib
import io
import json
import math
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vigil.errors import VigilError
from vigil.model.description import FORMAT_VERSION, Description, Method
from vigil.signals import Floats

LARGEST_BYTES = 16 * 2**20
"""Of the file, and of its members together."""

_DESCRIPTION, _VECTORS, _CARD, _CHECKSUMS = "bundle.json", "vectors.json", "card.md", "SHA256SUMS"
_WEIGHTS = {Method.NETWORK: "model.tflite", Method.SVM: "svm.json", Method.SEQUENCE: "sequence.f32"}
_MEMBERS = {_DESCRIPTION, _VECTORS, _CARD, _CHECKSUMS, *_WEIGHTS.values()}
_MOST_VECTORS = 64


@dataclass(frozen=True, slots=True)
class Vector:
    """Features as the analysis gives them, with the answer that the model gave at export."""

    features: Floats
    score: float
    decision: str


@dataclass(frozen=True, slots=True)
class Bundle:
    description: Description
    weights: bytes
    vectors: tuple[Vector, ...]
    card: str

    def to_bytes(self) -> bytes:
        """The same bundle always gives the same bytes."""
        vectors = [
            {
                "score": vector.score,
                "decision": vector.decision,
                "features": np.where(np.isnan(vector.features), np.array(None), vector.features).tolist(),
            }
            for vector in self.vectors
        ]
        members = {
            _DESCRIPTION: self.description.to_json().encode(),
            _WEIGHTS[self.description.method]: self.weights,
            _VECTORS: json.dumps(vectors, separators=(",", ":")).encode(),
            _CARD: self.card.encode(),
        }
        members[_CHECKSUMS] = "".join(f"{_digest(data)}  {name}\n" for name, data in members.items()).encode()
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, data in members.items():
                archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
        return buffer.getvalue()


def read_bytes(path: Path) -> bytes:
    """Read no more of a file than it takes to tell that it is oversized."""
    with path.open("rb") as file:
        return file.read(LARGEST_BYTES + 1)


def parse_bundle(data: bytes) -> tuple[str, Bundle]:
    """Check a bundle's form and checksums. Gives its identity, which any change of content changes."""
    members = _unzip(data)
    try:
        fields = json.loads(members[_DESCRIPTION])
        if (version := fields["format_version"]) != FORMAT_VERSION:
            raise VigilError(
                f"wrong version: the bundle has format {version!r:.20} and this Vigil reads {FORMAT_VERSION};"
                " use the same Vigil release to export and to install"
            )
        _verify(members)
        description = Description.from_fields(fields)
        vectors = tuple(
            Vector(np.array(vector["features"], dtype=float), float(vector["score"]), vector["decision"])
            for vector in json.loads(members[_VECTORS])
        )
        if not 2 <= len(vectors) <= _MOST_VECTORS or not all(math.isfinite(v.score) for v in vectors):
            raise VigilError(f"the bundle must have 2 to {_MOST_VECTORS} test vectors; export it again")
        bundle = Bundle(description, members[_WEIGHTS[description.method]], vectors, members[_CARD].decode())
    except VigilError:
        raise
    except KeyError as error:
        raise VigilError(f"the bundle is incomplete: it lacks {error}; export it again") from None
    except (AttributeError, OverflowError, RecursionError, TypeError, ValueError) as error:
        raise VigilError(f"the bundle is malformed ({error!s:.80}); export it again") from None
    return f"{description.name}-{_digest(members[_CHECKSUMS])[:8]}", bundle


def _unzip(data: bytes) -> dict[str, bytes]:
    oversized = VigilError(f"the bundle is oversized: the limit is {LARGEST_BYTES >> 20} MB, packed or not")
    if len(data) > LARGEST_BYTES:
        raise oversized
    if not data.startswith(b"PK"):
        raise VigilError("not a model bundle; make one with `vigil-model export`")
    members, name = {}, None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > LARGEST_BYTES:
                raise oversized
            for entry in archive.infolist():
                name = entry.orig_filename
                if name.startswith(("/", "\\")) or ".." in name:
                    raise VigilError(f"the path {name!r:.60} escapes the bundle; do not trust this file")
                if name not in _MEMBERS or name in members:
                    raise VigilError(f"the bundle has an unexpected member {name!r:.60}; export it again")
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile  # the other codecs unpack without a bound
                with archive.open(entry) as member:
                    members[name] = member.read(entry.file_size + 1)
    except VigilError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        cause = f"altered: {name} cannot be unpacked" if name else "truncated: its index cannot be read"
        raise VigilError(f"the bundle is {cause}; copy it again") from None
    return members


def _verify(members: dict[str, bytes]) -> None:
    listed = members[_CHECKSUMS].decode().splitlines()
    for name, data in members.items():
        if name != _CHECKSUMS and f"{_digest(data)}  {name}" not in listed:
            raise VigilError(f"the bundle is altered: {name} fails its checksum; copy or export it again")


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()
