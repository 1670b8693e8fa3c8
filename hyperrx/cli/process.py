"""What the program does as a process: stopping cleanly, and keeping standard output for the result."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from typing import Any, TypeVar

from . import watchdog

T = TypeVar("T")

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
#: Seconds after a stop signal until `Stopped` is raised again.
REMINDER = 0.25


class Stopped(KeyboardInterrupt):
    """A signal asked the program to stop. It unwinds the stack, so that temporary files are removed."""

    def __init__(self, number: int) -> None:
        self.signal = number


@contextmanager
def _watched(signals: list[signal.Signals]) -> Iterator[int | None]:
    """Have `watchdog` end this process if it outlives these signals. Yields its process id, where one can be had."""
    with ExitStack() as stack:
        child = None
        if os.name == "posix" and sys.executable:
            with suppress(OSError):
                reading, writing = os.pipe()
                stack.callback(os.close, reading)
                stack.callback(os.close, writing)
                os.set_blocking(writing, False)
                words = [watchdog.__file__, str(os.getpid()), ",".join(str(int(each)) for each in signals), *sys.path]
                command = [sys.executable, "-I", "-S", *map(str, words)]
                child = subprocess.Popen(command, stdin=reading, stdout=subprocess.DEVNULL, start_new_session=True)
                stack.callback(child.wait)
                stack.callback(child.kill)
                stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writing, warn_on_full_buffer=False))
        yield child.pid if child else None


def _unwinding() -> bool:
    """Whether the code that a signal has interrupted is cleaning up after `Stopped`."""
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__
    return error is not None


@contextmanager
def stoppable() -> Iterator[None]:
    """Turn a stop signal into `Stopped`. If a library swallows that, it is raised again, but never in the clean-up."""
    first: int | None = None
    busy = False

    def stop(number: int, _frame: object) -> None:
        nonlocal first, busy
        if busy or _unwinding():
            return
        first, busy = first or number, True
        try:
            watchdog.end_descendants(os.getpid(), spared)
            if hasattr(signal, "setitimer"):
                before.setdefault(signal.SIGALRM, signal.signal(signal.SIGALRM, stop))
                signal.setitimer(signal.ITIMER_REAL, REMINDER, REMINDER)
        finally:
            busy = False
        raise Stopped(first)

    # `nohup` asks for SIGHUP to be ignored.
    wanted = [each for each in STOP_SIGNALS if each.name != "SIGHUP" or signal.getsignal(each) != signal.SIG_IGN]
    before: dict[signal.Signals, Any] = {}
    with _watched(wanted) as spared:
        try:
            before |= {each: signal.signal(each, stop) for each in wanted}
            yield
        finally:
            busy = True
            if first and hasattr(signal, "setitimer"):
                signal.setitimer(signal.ITIMER_REAL, 0)
            for each, handler in before.items():
                signal.signal(each, handler)
            if first:  # whatever a library has made of it
                raise Stopped(first)


def interruptible(work: Callable[[], T]) -> T:
    """Do `work`, which writes no file, in a thread: a main thread that runs compiled code handles no signal."""
    pool = ThreadPoolExecutor(1)
    future = pool.submit(work)
    pool.shutdown(wait=False)
    while not wait([future], timeout=0.2).done:  # the signal may be delivered to another thread
        pass
    return future.result()


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once that Numba is compiling. It sends no event for code that it finds in its cache."""
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, _event: object) -> None:
            if not self.said:
                self.said = True
                print("compiling the detector for this machine: up to a minute, the first time only", file=sys.stderr)

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send all that libraries and child processes print to standard error."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
