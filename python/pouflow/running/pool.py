"""Runs many simulations through an executor."""

from collections.abc import Callable, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import Any, TypeVar

from .. import _core
from .._errors import InputError
from .._types import require_type, whole_number
from .work import Task, check_stop, this_thread

T = TypeVar("T")


def on_worker(function: Callable[..., T], arguments: tuple[Any, ...], task: Task) -> T:
    before = _core.exchange_threads(task.threads)
    this_thread.task = task
    try:
        return function(*arguments)
    finally:
        this_thread.task = None
        _core.exchange_threads(before)


class Pool:
    """Runs calls on an executor, by default on threads.

    Simulations release the GIL, so threads run in parallel. They also need no pickling, and no
    `__main__` guard in a script.
    """

    def __init__(self, executor: Executor | None, workers: int | None) -> None:
        require_type(executor, Executor | None, "executor", "a concurrent.futures.Executor")
        if executor is not None and workers is not None:
            raise InputError("give executor or workers, not both")
        self.executor = executor
        self.cores = (
            _core.thread_count() if workers is None else whole_number(workers, "workers", 1, 10_000)
        )

    def run(
        self,
        function: Callable[..., T],
        calls: Sequence[tuple[Any, ...]],
        show: Callable[[float], None] = check_stop,
    ) -> list[Future[T]]:
        """Waits for all calls. It regularly tells `show` how many are done, with fractions."""
        executor = self.executor or ThreadPoolExecutor(self.cores)
        threads = 1 if self.executor else max(1, self.cores // max(1, len(calls)))
        tasks = [Task(threads) for _ in calls]
        futures: list[Future[T]] = []
        try:
            for arguments, task in zip(calls, tasks, strict=True):
                futures.append(submitted(executor, function, arguments, task))
            pending = set(futures)
            while pending:
                pending = wait(pending, 0.2, FIRST_COMPLETED).not_done
                pairs = zip(futures, tasks, strict=True)
                show(sum(task.share_done() if f in pending else 1 for f, task in pairs))
        finally:
            for future in futures:
                future.cancel()
            for task in tasks:
                task.is_cancelled = True
            if executor is not self.executor:
                executor.shutdown()
        return futures


def submitted(executor: Executor, *arguments: Any) -> Future[Any]:
    try:
        return executor.submit(on_worker, *arguments)
    except BrokenExecutor as error:  # a worker has died, which must not lose the earlier results
        future: Future[Any] = Future()
        future.set_exception(error)
        return future
