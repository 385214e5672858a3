"""Running independent tasks here, on local cores or on a Dask cluster.

Each task carries its own seed and runs with one BLAS thread, so results do not depend on where or
in what order tasks run.
"""

import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from bayesdose._errors import InputError
from bayesdose._version import __version__

Task = Callable[[], Any]
_CONNECT_SECONDS, _WORKER_SECONDS = 5, 30


@cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """The matrices here are small, so more threads only add overhead and change rounding."""
    return _controller().limit(limits=1, user_api="blas")


def _run(task: Task, version: str = __version__) -> Any:
    if version != __version__:
        raise InputError(f"A worker has bayesdose {__version__}, but this study uses {version}.")
    with one_thread():
        return task()


def run_tasks(tasks: Sequence[Task], jobs: int, scheduler: str | None) -> Iterator[tuple[int, Any]]:
    """Each task's position and result, as they finish."""
    if scheduler is not None:
        yield from _on_cluster(tasks, scheduler)
    elif jobs == 1 or len(tasks) < 2:
        yield from enumerate(map(_run, tasks))
    else:
        # Spawning is the one start method that every platform has, and it is safe with threads.
        pool = ProcessPoolExecutor(min(jobs, len(tasks)), multiprocessing.get_context("spawn"))
        try:
            places = {pool.submit(_run, task): place for place, task in enumerate(tasks)}
            for future in as_completed(list(places)):
                yield places.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)


def _on_cluster(tasks: Sequence[Task], address: str) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install bayesdose with its extra, [cluster]."
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TimeoutError):
        raise InputError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} seconds. "
            "Start one with 'dask scheduler' and pass the address that it prints."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start one: dask worker {address}"
            ) from None
        # The scheduler itself reruns the tasks of a worker that dies.
        futures = client.map(_run, tasks, version=__version__, pure=False)
        places = {future.key: place for place, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            yield places[future.key], future.result()
