"""The date and the time zone. A Pi has no battery clock, so a tablet supplies both."""

import json
import logging
import os
import re
import time
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from vigil.atomic import save
from vigil.errors import VigilError

VERSION = 1

_OFFSET = re.compile(r"UTC([+-])(\d\d):(\d\d)")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_+/-]{0,63}")

_log = logging.getLogger(__name__)


def zone_named(name: object) -> tzinfo | None:
    """The zone of a name such as Europe/Paris or UTC+02:00. None if this machine does not know it."""
    with suppress(LookupError, ValueError, OSError):
        if isinstance(name, str) and (found := _OFFSET.fullmatch(name)):
            return timezone(int(f"{found[1]}1") * timedelta(hours=int(found[2]), minutes=int(found[3])))
        if isinstance(name, str) and _NAME.fullmatch(name):
            return ZoneInfo(name)
    return None


def tablet_zone(epoch_s: float, utc_offset_minutes: int, name: str | None = None) -> tzinfo:
    """Checks a tablet's time, and gives its zone: by name where that is known, else by its offset."""
    if not (1.6e9 < epoch_s < 3.6e9 and abs(utc_offset_minutes) <= 14 * 60):
        raise VigilError("the time given cannot be right; set the tablet's date and time zone")
    return zone_named(name) or timezone(timedelta(minutes=utc_offset_minutes))


def system_time() -> datetime:
    return datetime.now().astimezone().replace(microsecond=0)


class WallClock:
    """The system's clock until it is set. From then on it counts by itself, and ignores its jumps."""

    def __init__(self, data_dir: Path) -> None:
        self.confirmed = False
        """Whether a tablet has set it since this program began."""
        self._path = data_dir / "clock.json"
        self._ahead_s: float | None = None  # of the monotonic clock
        self._saved = self._read()
        self.zone = self._saved or _system_zone()

    @property
    def kept(self) -> bool:
        """Whether the zone came from a tablet, now or before a restart."""
        return self.confirmed or self._saved is not None

    def now(self) -> datetime:
        epoch_s = time.time()
        if self._ahead_s is not None:
            counted_s = time.monotonic() + self._ahead_s
            epoch_s = counted_s if self.confirmed else max(epoch_s, counted_s)
        return datetime.fromtimestamp(round(epoch_s), self.zone)

    def set(self, epoch_s: float, zone: tzinfo) -> None:
        self._ahead_s, self.zone, self.confirmed = epoch_s - time.monotonic(), zone, True
        if str(zone) != str(self._saved):
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                save(self._path, [json.dumps({"version": VERSION, "time_zone": str(zone)}).encode()])
                self._saved = zone
            except (VigilError, OSError) as error:
                _log.warning("The time zone will not outlast a restart (%s)", error)

    def not_before(self, moment: datetime) -> None:
        """A time that is known to have passed. It moves a clock that no tablet has set."""
        if not self.confirmed and moment > self.now():
            self._ahead_s = moment.timestamp() - time.monotonic()

    def _read(self) -> tzinfo | None:
        """The next tablet mends a file that is damaged or of a newer version."""
        with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
            values = json.loads(self._path.read_bytes())
            if values["version"] == VERSION:
                return zone_named(values["time_zone"])
        return None


def _system_zone() -> tzinfo:
    name = os.environ.get("TZ") or os.path.realpath("/etc/localtime").partition("zoneinfo/")[2]
    return zone_named(name) or timezone(system_time().utcoffset() or timedelta())
