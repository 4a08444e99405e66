"""Installs `new` over `old`, killed one line later each time, and prints the model that is then in use."""

import itertools
import os
import signal
import sys
from pathlib import Path

from vigil import atomic
from vigil.model import installed, load_models
from vigil.model.model import Model

folder = Path(sys.argv[1])
old, new = ((Model(data), data) for data in ((folder / name).read_bytes() for name in ("old", "new")))


def install_for(lines, data_dir):
    counter = itertools.count()

    def trace(frame, event, argument):
        if frame.f_code.co_filename in (installed.__file__, atomic.__file__) and next(counter) == lines:
            os.kill(os.getpid(), signal.SIGKILL)
        return trace

    sys.settrace(trace)
    installed.InstalledModels(data_dir).add(*new)
    os._exit(0)


for lines in itertools.count():
    data_dir = folder / str(lines)
    installed.InstalledModels(data_dir).add(*old)
    child = os.fork() or install_for(lines, data_dir)
    killed = os.waitpid(child, 0)[1]
    models = load_models(data_dir)
    print("damaged" if models.damaged else models.id.partition("-")[0], flush=True)
    if not killed:
        break
