"""What happens inside a worker, local or remote."""

import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from mortlab.compute.keys import code_key
from mortlab.compute.settings import Settings, using

Task = Callable[[Any, Any], Any]

# One thread a process is faster for small networks, and makes results independent of the number of cores.
SINGLE_THREADED = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "NPROC": "1",
    "TF_NUM_INTRAOP_THREADS": "1",
    "TF_NUM_INTEROP_THREADS": "1",
    "TF_CPP_MIN_LOG_LEVEL": "3",
    "TF_ENABLE_ONEDNN_OPTS": "0",
    "CUDA_VISIBLE_DEVICES": "-1",
}


class Outcome(NamedTuple):
    """A job's result, and the processor time that it took."""

    value: Any
    seconds: float


def perform(task: Task, shared: Any, job: Any) -> Outcome:
    start = time.process_time()
    with using(Settings(inside_job=True)), threadpool_limits(1):
        value = task(shared, job)
    return Outcome(value, time.process_time() - start)


class OtherCode:
    """A worker's answer when its code is not that of the process which sent the job."""


def if_same_code(
    task: Task, task_key: str | None, shared_key: str | None, shared: Any, keyed_job: tuple[Any, str | None]
) -> Any:
    job, job_key = keyed_job
    if (code_key(task), code_key(shared), code_key(job)) != (task_key, shared_key, job_key):
        return OtherCode()
    return task(shared, job)


class Parcel:
    """Carries a value past Dask, which would otherwise search it for tasks and rebuild its containers."""

    def __init__(self, contents: Any) -> None:
        self.contents = contents


def perform_remotely(task: Task, shared: Parcel, job: Parcel) -> Parcel:
    os.environ.update(SINGLE_THREADED)
    return Parcel(perform(task, shared.contents, job.contents))
