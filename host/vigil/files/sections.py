"""Headers made of `[Section]` and `key=value` lines, and the files that they name."""

import math
import re
from collections import defaultdict
from pathlib import Path, PureWindowsPath

from vigil.errors import VigilError
from vigil.text import printable, read_text


class Sections:
    """Names of sections and keys are in lower case, without spaces."""

    def __init__(self, path: Path) -> None:
        self.lines: defaultdict[str, list[str]] = defaultdict(list)
        section = ""
        for line in read_text(path).splitlines():
            # BrainVision's comment is free text up to the end.
            if section != "comment" and (heading := re.fullmatch(r"\s*\[([\w ]+)\]\s*", line)):
                section = _plain(heading[1])
            elif not line.lstrip().startswith(";"):
                self.lines[section].append(line.strip())

    def pairs(self, section: str) -> list[tuple[str, str]]:
        """With the keys as they were written."""
        parts = (line.partition("=") for line in self.lines[section])
        return [(key.strip(), value.strip()) for key, equals, value in parts if equals]

    def text(self, section: str, key: str) -> str:
        return next((value for name, value in self.pairs(section) if _plain(name) == _plain(key)), "")

    def number(self, section: str, key: str, default: float | None = None) -> float:
        text = self.text(section, key)
        if not text and default is not None:
            return default
        if (value := number_in(text)) is None or value < 0:
            raise VigilError(f"its {key} is {printable(text)[:30]!r}; mend the header, or export it again")
        return value


def _plain(name: str) -> str:
    return name.replace(" ", "").lower()


def number_in(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and abs(value) < 1e18 else None


def beside(path: Path, name: str) -> Path | None:
    """The file of this name in the same folder, in any letter case."""
    name = printable(name)[:255]
    if name and (exact := path.parent / name).is_file():
        return exact
    return next(
        (p for p in sorted(path.parent.iterdir()) if p.name.lower() == name.lower() and p.is_file()), None
    )


def companion(header: Path, stated: str, suffix: str, warnings: list[str]) -> Path | None:
    """The file that a header names. People rename the files of a set, and the header keeps the old names."""
    name = PureWindowsPath(stated.replace("$b", header.stem)).name
    named = beside(header, name)
    namesake = beside(header, header.stem + (Path(name).suffix or suffix)) or beside(
        header, header.stem + suffix
    )
    if name and namesake and not named:
        warnings.append(f"{printable(name)} is missing, so {namesake.name} is read in its place")
    elif named and namesake and named != namesake:
        warnings.append(f"{named.name} is read, as the header names it, and not {namesake.name}")
    return named or namesake


def samples_file(header: Path, stated: str, suffix: str, warnings: list[str]) -> Path:
    if found := companion(header, stated, suffix, warnings):
        return found
    name = printable(stated)[:100] or header.stem + suffix
    raise VigilError(f"its samples are in {name}, which is missing; put that file beside it")
