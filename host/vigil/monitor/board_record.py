"""What a box knows of its own Cyton. `vigil radio` and `vigil calibrate` keep it in the data folder."""

import json
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path

from vigil.atomic import save
from vigil.errors import VigilError
from vigil.text import read_text
from vigil_device.cyton.calibration import Calibration, InputCalibration
from vigil_device.cyton.protocol import RADIO_CHANNELS

VERSION = 1
FILE_NAME = "board.json"


@dataclass(frozen=True, slots=True)
class BoardRecord:
    radio_channel: int | None = None
    calibration: Calibration | None = None

    @classmethod
    def load(cls, data_dir: Path) -> "BoardRecord":
        """Empty if there is no file. A damaged one is an error, since the channel keeps other boards out."""
        path = data_dir / FILE_NAME
        if not (path.exists() or path.is_symlink()):
            return cls()
        text = read_text(path)
        try:
            values = json.loads(text)
            if values["version"] == VERSION:
                channel, calibration = values["radio_channel"], values["calibration"]
                if calibration is not None:
                    inputs = {int(key): InputCalibration(**one) for key, one in calibration["inputs"].items()}
                    calibration = Calibration(date.fromisoformat(calibration["date"]).isoformat(), inputs)
                if type(channel) is int and channel in RADIO_CHANNELS:
                    return cls(channel, calibration)
            newer = values["version"] > VERSION
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            newer = False
        if newer:
            raise VigilError(f"{path}: was written by a newer Vigil; update Vigil")
        raise VigilError(f"{path}: is damaged; remove it, then run `vigil radio` and `vigil calibrate` again")

    def save(self, data_dir: Path) -> None:
        data_dir.mkdir(parents=True, exist_ok=True)
        text = json.dumps({"version": VERSION, **asdict(self)}, indent=2)
        save(data_dir / FILE_NAME, [f"{text}\n".encode()])
