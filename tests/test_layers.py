import importlib
import subprocess
import sys

import pytest

from vigil import findings
from vigil._moved import MOVED
from vigil_device import lamps

TRAINING = {"tensorflow", "keras", "sklearn", "matplotlib", "dask", "distributed"}


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_module_that_has_moved_keeps_its_released_name(old, new):
    assert importlib.import_module(old) is importlib.import_module(new)


def test_the_device_has_every_lamp_that_a_finding_lights():
    assert set(findings.Lamp) == set(lamps.Lamp) - {lamps.Lamp.RUNNING}


def test_the_monitor_loads_no_heavy_library():
    code = "import sys, vigil.cli.run, vigil.model; vigil.model.load_models(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "vigil.monitor" in loaded
    assert not set(loaded) & (TRAINING | {"pandas", "mne"})
