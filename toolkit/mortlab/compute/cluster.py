"""Jobs on a Dask cluster. Results come back to this process, so workers need no shared disk."""

from collections.abc import Iterator
from typing import Any

from mortlab.compute.worker import Outcome, Parcel, Task, perform_remotely
from mortlab.errors import MortlabError, import_extra

CONNECT_SECONDS = 5
WORKER_SECONDS = 600  # a batch system may take a while to start the first worker
RESENDS = 3


def run_on_cluster(
    task: Task, shared: Any, jobs: dict[int, Any], address: str
) -> Iterator[tuple[int, Outcome]]:
    """Yield outcomes as they finish. Dask itself reruns the jobs of a worker that dies."""
    distributed = import_extra("distributed", "Running on a cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MortlabError(
            f"Cannot reach a Dask scheduler at {address}. Check the address and that `dask scheduler` is "
            "running there, or name no scheduler to run on this machine."
        ) from error
    pending = dict(jobs)
    with client:
        # If every worker that holds the data dies, Dask cancels the jobs, and we send it again.
        for _ in range(RESENDS):
            try:
                client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except TimeoutError as error:
                raise MortlabError(f"The Dask scheduler at {address} has no workers. Start some.") from error
            (data,) = client.scatter([Parcel(shared)], broadcast=True, hash=False)
            futures = {
                client.submit(perform_remotely, task, data, Parcel(job), pure=False): index
                for index, job in pending.items()
            }
            for future in distributed.as_completed(list(futures), loop=client.loop):
                if future.status == "cancelled":
                    continue
                try:
                    outcome = future.result().contents
                except distributed.KilledWorker as error:
                    raise MortlabError(
                        "A job killed each worker that ran it, perhaps for lack of memory."
                    ) from error
                del pending[futures[future]]
                future.release()
                yield futures.pop(future), outcome
            if not pending:
                return
    raise MortlabError(f"The cluster at {address} keeps losing its workers. Run again to resume.")
