"""Progress reports and cancellation, while the C++ code computes."""

import atexit
import contextlib
import math
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

# Seconds before a progress report. In a log, the wait doubles from line to line.
FIRST_WAIT, LONGEST_WAIT = 2.0, 60.0


class Cancelled(BaseException):
    """Ends the work of a thread whose result is no longer wanted."""


@dataclass
class Task:
    """One call on a worker. A thread shares this with the caller; a process gets a copy."""

    threads: int
    # Dask would answer a call with the same arguments as an earlier one from its cache.
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    is_cancelled: bool = False
    # The time that its simulation has reached, and the time at which that will end.
    time: float = 0.0
    end: float = 0.0

    def share_done(self) -> float:
        return min(self.time / self.end, 1) if self.end > 0 else 0


class ThreadState(threading.local):
    task: Task | None = None


this_thread = ThreadState()
exiting = threading.Event()
working: set[tuple[threading.Thread, object]] = set()


def check_stop(_time: float = 0.0) -> None:
    """Raises if the work should stop. Being Python code, it also lets Ctrl-C be handled."""
    if this_thread.task is not None and this_thread.task.is_cancelled:
        raise Cancelled
    if exiting.is_set() and threading.current_thread() is not threading.main_thread():
        raise SystemExit


def announce_end(end: float) -> None:
    """Tells a worker's caller up to which time the simulation will run."""
    if this_thread.task is not None:
        this_thread.task.end = end


@contextlib.contextmanager
def in_cpp() -> Iterator[None]:
    """Marks a call that releases the GIL."""
    check_stop()
    token = threading.current_thread(), object()
    try:
        working.add(token)
        yield
    finally:
        working.discard(token)


@atexit.register
def stop_daemon_threads() -> None:
    """Waits for daemon threads to leave C++, since returning to a dead interpreter crashes."""
    exiting.set()
    while any(thread.is_alive() and thread.daemon for thread, _ in list(working)):
        time.sleep(0.01)


class Progress:
    """Shows progress on stderr: a bar in a terminal or a notebook, and plain lines in a log.

    If `shown` is None, it appears after two seconds. In a worker it only updates the `Task`. With
    an `end` of zero it counts without a total, and with None it shows only the clock.
    """

    def __init__(self, shown: bool | None, label: str, end: float | None = None) -> None:
        self.task = this_thread.task
        is_silent = shown is False or self.task is not None or sys.stderr is None
        self.start = time.monotonic()
        self.due = math.inf if is_silent else 0 if shown else FIRST_WAIT
        self.label, self.end, self.stays = label, end, bool(shown)
        self.bar: Any = None

    def __call__(self, done: float) -> None:
        check_stop()
        if self.task is not None:
            self.task.time = done
        elapsed = time.monotonic() - self.start
        if elapsed < self.due:
            return
        from tqdm import tqdm

        done = min(done, self.end or done)
        count = "{n:.4g} of {total:.4g} " if self.end else "" if self.end is None else "{n:.2f} "
        layout = f"{{desc}}: {count}[{{elapsed}}]"
        if not (self.stays or "ipykernel" in sys.modules or sys.stderr.isatty()):
            line = tqdm.format_meter(done, self.end, elapsed, prefix=self.label, bar_format=layout)
            print(line, file=sys.stderr, flush=True)
            self.due = elapsed + min(elapsed, LONGEST_WAIT)
            return
        if self.bar is None:
            self.bar = tqdm(
                desc=self.label,
                total=self.end,
                initial=done,
                leave=self.stays,
                miniters=0,  # so that its clock goes on during a long step
                bar_format=f"{{l_bar}}{{bar}}| {count}[{{elapsed}}<{{remaining}}]"
                if self.end
                else layout,
            )
        self.bar.update(done - self.bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
