"""Jobs in single-threaded processes on this machine."""

import functools
import tempfile
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, as_completed
from pathlib import Path
from typing import Any

import cloudpickle
import loky

from mortlab.compute.worker import SINGLE_THREADED, Outcome, Task, perform
from mortlab.errors import MortlabError

IDLE_SECONDS = 60  # workers outlive a call, since each holds compiled networks
# Loky would take the memory of importing TensorFlow for a leak, and restart the worker.
ENVIRONMENT = SINGLE_THREADED | {"LOKY_MAX_MEMORY_LEAK_SIZE": "3e9"}


def run_locally(
    task: Task, shared: Any, jobs: dict[int, Any], workers: int | None
) -> Iterator[tuple[int, Outcome]]:
    """Yield outcomes as they finish. Loky spawns its workers without re-running the caller's script."""
    pool = loky.get_reusable_executor(workers or loky.cpu_count(), timeout=IDLE_SECONDS, env=ENVIRONMENT)
    with tempfile.TemporaryDirectory(prefix="mortlab-") as folder:
        parcel = Path(folder) / "shared"
        try:
            parcel.write_bytes(cloudpickle.dumps(shared))
        except OSError as error:
            raise MortlabError(f"Cannot write to the temporary folder {folder}: {error.strerror}.") from error
        futures = {pool.submit(_perform, task, parcel, job): index for index, job in jobs.items()}
        try:
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except BrokenExecutor as error:
            raise MortlabError(
                "A worker process died, perhaps for lack of memory. Run again to resume, with fewer workers."
            ) from error
        finally:
            if futures:
                pool.shutdown(kill_workers=True)


def _perform(task: Task, parcel: Path, job: Any) -> Outcome:
    return perform(task, _unpack(parcel), job)


@functools.lru_cache(maxsize=1)
def _unpack(parcel: Path) -> Any:
    return cloudpickle.loads(parcel.read_bytes())
