"""Work on many files, on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, cpu_count, delayed
from tqdm import tqdm

from vigil.errors import VigilError, describe
from vigil_models.data.extraction import Extract, Reading, cached, extract

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_WORKERS_WAIT_S = 3  # for a cluster that was started a moment ago


def extract_all(
    paths: Sequence[Path], reading: Reading, cache: Path, *, jobs: int | None, scheduler: str | None
) -> dict[Path, Extract | str]:
    """For each file, its features or the line that says why it has none. Cached files are not read."""
    cache = cache.resolve()
    cache.mkdir(parents=True, exist_ok=True)
    results: dict[Path, Extract | str] = {
        path: entry for path in paths if (entry := cached(path, reading, cache))
    }
    if waiting := [path for path in paths if path not in results]:
        work = partial(attempt, partial(extract, reading=reading, cache=cache), cache=cache)
        finished = run_all(work, waiting, jobs=jobs, scheduler=scheduler)
        results.update(
            tqdm(finished, "Features", len(paths), initial=len(results), unit="file", disable=None)
        )
    for path, result in results.items():
        if scheduler and isinstance(result, Extract) and not cached(path, reading, cache):
            raise VigilError(f"{cache}: the workers wrote elsewhere; give a --cache that all machines share")
    return results


def run_all(
    work: Callable[[_Item], _Result], items: Sequence[_Item], *, jobs: int | None, scheduler: str | None
) -> Iterator[_Result]:
    """The results in the order in which they finish. `work` must be picklable."""
    if not items:
        return iter(())
    return _on_cluster(work, items, scheduler) if scheduler else _on_cores(work, items, jobs)


def attempt(work: Callable[[Path], _Result], path: Path, cache: Path) -> tuple[Path, _Result | str]:
    """The file with its result, or with the line that says why it has none. A failing cache raises."""
    try:
        return path, work(path)
    except ValueError as error:  # not only our own: one odd file must not end a run of days
        line = " ".join(str(error).split())
        return path, line if path.name in line else f"{path}: {line}"
    except OSError as error:
        if not error.filename or Path(error.filename).parent == cache:
            raise OSError(
                error.errno, error.strerror, str(cache)
            ) from None  # no other file would fare better
        return path, describe(error)


def _on_cores(
    work: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int | None
) -> Iterator[_Result]:
    parallel = Parallel(min(jobs or cpu_count(), len(items)), return_as="generator_unordered")
    yield from parallel(delayed(work)(item) for item in items)


def _on_cluster(
    work: Callable[[_Item], _Result], items: Sequence[_Item], scheduler: str
) -> Iterator[_Result]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise VigilError("--scheduler needs Dask; install vigil-eeg[cluster]") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError):
        raise VigilError(f"{scheduler}: no Dask scheduler answers; start one, or check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKERS_WAIT_S)
        except TimeoutError:
            raise VigilError(
                f"{scheduler}: the cluster has no workers; start some with `dask worker`"
            ) from None
        for future in as_completed(client.map(work, items, pure=False)):
            yield future.result()
