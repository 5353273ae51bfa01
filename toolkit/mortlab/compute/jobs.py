"""Run one function over many jobs, wherever the settings say."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

from mortlab.compute import keys
from mortlab.compute.cache import Cache
from mortlab.compute.settings import Settings, current
from mortlab.compute.worker import Outcome, Task, perform


def run_jobs(
    task: Task, shared: Any, jobs: Sequence[Any], *, label: str, light: bool = False
) -> list[Outcome]:
    """Call `task(shared, job)` for each job, and return the outcomes in order.

    `task` is a module-level function whose result depends on its arguments alone. `shared` goes to each
    worker once. With a cache, both arguments and the result must be storable, and a job whose data,
    settings and code are unchanged is not run again. `light` work, too brief to be worth starting
    processes, runs here unless a cluster is named.
    """
    settings = current()
    cache = Cache(settings.cache and settings.cache / "jobs")
    names = [""] * len(jobs)
    if settings.cache:
        common = keys.digest(keys.code_digest(task.__module__), task.__qualname__, shared)
        names = [keys.digest(common, job) for job in jobs]
    outcomes = {index: Outcome(*saved) for index, name in enumerate(names) if (saved := cache.get(name))}
    pending = {index: job for index, job in enumerate(jobs) if index not in outcomes}
    if pending:
        show = settings.progress and not settings.inside_job and not light
        with (
            _progress(label, len(jobs), len(outcomes), show) as advance,
            closing(_execute(task, shared, pending, settings, light)) as finished,
        ):
            for index, outcome in finished:
                cache.put(names[index], tuple(outcome))
                outcomes[index] = outcome
                advance()
    return [outcomes[index] for index in range(len(jobs))]


def _execute(task: Task, shared: Any, jobs: dict[int, Any], settings: Settings, light: bool) -> Any:
    if settings.scheduler and not settings.inside_job:
        from mortlab.compute.cluster import run_on_cluster

        return run_on_cluster(task, shared, jobs, settings.scheduler)
    if light or settings.inside_job:
        return ((index, perform(task, shared, job)) for index, job in jobs.items())
    from mortlab.compute.local import run_locally

    return run_locally(task, shared, jobs, settings.workers)


@contextmanager
def _progress(label: str, total: int, done: int, show: bool) -> Iterator[Callable[[], None]]:
    """A bar with the time left on a terminal or in JupyterLab, and a line now and then in a log."""
    if not show or os.environ.get("MORTLAB_PROGRESS") == "off":
        yield lambda: None
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(
            *columns, console=Console(stderr=True), transient=True, speed_estimate_period=900
        ) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda: bar.advance(task)
    else:
        start = last_line = time.monotonic()
        resumed = done

        def advance() -> None:
            nonlocal done, last_line
            done, now = done + 1, time.monotonic()
            if now - last_line > 30:
                left = (now - start) / (done - resumed) * (total - done)
                print(f"{label}: {done}/{total}, about {left / 60:.1f} min left", file=sys.stderr, flush=True)
                last_line = now

        yield advance
