"""The one exception that bad input raises, and how it is worded."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

BAD_INPUT = 2
"""The exit status of a command that was given such input."""


class VigilError(ValueError):
    """Input that Vigil cannot use. The message is one line that names the cause and the remedy."""


def describe(error: VigilError | OSError) -> str:
    """One line for an error that the user can mend."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return " ".join(str(error).split())


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any error that a reader raises."""
    try:
        yield
    except VigilError as error:
        raise VigilError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from error
    except OSError as error:
        other = f" ({error.filename})" if error.filename and Path(error.filename) != path else ""
        raise VigilError(f"{path}: {error.strerror or error}{other}; check the path") from error
