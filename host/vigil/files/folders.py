"""The recordings in a folder or a BIDS data set."""

import os
from pathlib import Path

from vigil.errors import VigilError, naming
from vigil.files.bids import DESCRIPTION, is_bids_recording
from vigil.files.formats import is_recording


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """One path for each recording, in order, from the folders inside too. Raises if there is none."""
    folder, found = Path(folder), list[Path]()

    def fail(error: OSError) -> None:
        raise error

    with naming(folder):
        data_sets: list[Path] = []
        for here, inner, names in os.walk(folder, onerror=fail):
            inner[:] = [name for name in inner if not name.startswith(".")]
            if DESCRIPTION in names:
                # Its derivatives and sources are the same recordings again.
                inner[:] = [name for name in inner if name.startswith("sub-")]
                data_sets.append(Path(here))
            paths = [Path(here, name) for name in names if not name.startswith(".")]
            if any(Path(here).is_relative_to(root) for root in data_sets) or Path(here).name == "eeg":
                named = [path for path in paths if is_bids_recording(path)]
                paths = named if named or data_sets else paths
            found += filter(is_recording, paths)
        if not found:
            raise VigilError("holds no recording that Vigil knows by its ending; name the files themselves")
    return sorted(found)
