"""Work done off the event loop, which every tab shares.

The function that is run must read no reactive value: read them first, and pass them in.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, Generic, TypeVar

from shiny import reactive
from shiny.session import require_active_session

from bayesdose._errors import ErrorParts, InputError, error_parts
from bayesdose.app._process import in_process
from bayesdose.app._threads import off_loop
from bayesdose.app._visit import Visit

T = TypeVar("T")


def told_of(error: Exception) -> ErrorParts:
    """What to tell the user. Anything but bad input is also logged in the terminal."""
    if isinstance(error, InputError):
        return error_parts(error)
    logging.getLogger(__name__).error("The work failed.", exc_info=error)
    cause = f"{type(error).__name__}: {error}"
    return ErrorParts(f"The work failed ({cause}). The terminal has the details.")


class _Work(Generic[T]):
    """Reactive values: `running()`, and then either `result()` or the parts of the `error()`."""

    def __init__(self) -> None:
        self.result: reactive.Value[T | None] = reactive.Value(None)
        self.error: reactive.Value[ErrorParts | None] = reactive.Value(None)
        self.running: reactive.Value[bool] = reactive.Value(False)
        self._wanted: Callable[[], T] | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        require_active_session(None).on_ended(self._drop)

    def cancel(self) -> None:
        """Give up the work in hand, and keep the last result."""
        self._drop()
        self.running.set(False)

    def clear(self) -> None:
        """Cancel, and forget the last result and error."""
        self.cancel()
        self.result.set(None)
        self.error.set(None)

    def _drop(self) -> None:
        self._wanted = None

    def _begin(self, call: Callable[[], T], run: Callable[[], Awaitable[T | None]]) -> None:
        self._wanted = call
        self.running.set(True)
        task = asyncio.create_task(self._finish(call, run))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def _finish(self, call: Callable[[], T], run: Callable[[], Awaitable[T | None]]) -> None:
        result, told = None, None
        try:
            result = await run()
        except Exception as error:
            if call is not self._wanted:
                return
            told = told_of(error)
        async with reactive.lock():
            if call is self._wanted:
                self._wanted = None
                with reactive.isolate():
                    self.result.set(result)
                    self.error.set(told)
                    self.running.set(False)
                await reactive.flush()


class Latest(_Work[T]):
    """Short work in a thread. Only the latest request is answered; the last result stays till then.

    Make one in a page's server function, and call `start` from an effect.
    """

    def __init__(self) -> None:
        super().__init__()
        self._turn = asyncio.Lock()

    def start(self, function: Callable[..., T], /, *arguments: Any, **options: Any) -> None:
        call = partial(function, *arguments, **options)

        async def run() -> T | None:
            async with self._turn:
                return await off_loop(call) if call is self._wanted else None

        self._begin(call, run)


class Job(_Work[T]):
    """Long work in a process of its own, which `cancel`, a new start or the visit's end kills.

    The function (one at the top of a module), its arguments and its result must pickle.
    `progress()` is the text that the work last gave to `bayesdose._progress.stages`.
    """

    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self.progress: reactive.Value[str] = reactive.Value("")
        self._visit = visit

    def start(self, function: Callable[..., T], /, *arguments: Any, **options: Any) -> None:
        self.clear()
        self.progress.set("Starting")
        call = partial(function, *arguments, **options)
        self._begin(call, partial(in_process, call, self._visit.folder, self._tell))

    async def _tell(self, text: str) -> None:
        async with reactive.lock():
            with reactive.isolate():
                self.progress.set(text)
            # A cancel must not break off a flush, which serves every tab.
            await asyncio.shield(reactive.flush())

    def _drop(self) -> None:
        if self._wanted is not None:
            for task in self._tasks:
                task.cancel()
        super()._drop()
