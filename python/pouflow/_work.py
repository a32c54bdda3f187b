"""What goes on in Python while C++ works: the progress bar, and the reasons to stop."""

import atexit
import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any


class Cancelled(BaseException):
    """Ends the work of a thread whose result is no longer wanted."""


class ThreadState(threading.local):
    stop: threading.Event | None = None


this_thread = ThreadState()
exiting = threading.Event()
working: set[tuple[threading.Thread, object]] = set()


def check_stop(_time: float = 0.0) -> None:
    """Python runs its signal handlers in any function, so this also answers Ctrl-C."""
    if this_thread.stop is not None and this_thread.stop.is_set():
        raise Cancelled
    if exiting.is_set() and threading.current_thread() is not threading.main_thread():
        raise SystemExit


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
    """One that came back from C++ to an interpreter that has gone would crash."""
    exiting.set()
    while any(thread.is_alive() and thread.daemon for thread, _ in list(working)):
        time.sleep(0.01)


class Progress:
    """A bar. If `shown` is None, it appears after two seconds, in a terminal or a notebook."""

    def __init__(self, shown: bool | None, label: str, end: float | None) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        wait = 0 if shown else 2 if shown is None and is_watched else float("inf")
        self.due = time.monotonic() + wait
        self.label, self.end, self.stays = label, end, bool(shown)
        self.bar: Any = None

    def __call__(self, done: float) -> None:
        check_stop()
        if self.bar is None and time.monotonic() >= self.due:
            from tqdm import tqdm

            layout = "{l_bar}{bar}| {n:.4g} of {total:.4g} [{elapsed}<{remaining}]"
            self.bar = tqdm(
                desc=self.label,
                total=self.end,
                initial=done,
                leave=self.stays,
                bar_format=layout if self.end else "{desc}: {n:.0f} [{elapsed}]",
            )
        if self.bar is not None:
            self.bar.update(min(done, self.end or done) - self.bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self.bar is not None:
            self.bar.close()
