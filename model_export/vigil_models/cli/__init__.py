"""The `vigil-model` command."""

import sys
from collections.abc import Sequence

from vigil.commands import dispatch
from vigil.errors import BAD_INPUT

_COMMANDS = {
    "train": "train a network or an SVM",
    "evaluate": "cross-validate a method by patient",
    "validate": "run the whole finding over labelled files",
    "export": "turn a trained model into a bundle",
    "stats": "compare the two groups by band and electrode",
}
_TRAIN_EXTRA = ("joblib", "keras", "matplotlib", "sklearn", "tensorflow")


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        return dispatch("vigil-model", __name__, _COMMANDS, arguments)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _TRAIN_EXTRA:
            raise
        print(
            "vigil-model: needs the `train` extra; run `make dev`, or install vigil-eeg[train]",
            file=sys.stderr,
        )
        return BAD_INPUT
