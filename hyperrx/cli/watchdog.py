"""A small process that ends its parent when stop signals cannot.

Python runs a signal's handler only between its own instructions, so never while it is stuck in a C library. But it
writes each signal's number to its wake-up descriptor at once, and that is this process's standard input.

It is run as a script, `watchdog.py PARENT SIGNAL,SIGNAL,... FOLDER...`, with the folders in which psutil may be.
"""

import os
import select
import signal
import sys
import time

#: Seconds for the parent to remove its temporary files, after one stop signal and after a second. `timeout`, and a
#: terminal that closes, send two at once.
GRACE = (10.0, 1.5)


def end_descendants(parent: int, spared: int | None) -> None:
    """Kill the compilers and simulators that `parent` started, and those that they started."""
    from contextlib import suppress

    import psutil

    seen: set[psutil.Process] = set()
    # Freeze them first: a `make` that still ran could start a compiler after the list was taken.
    while found := {each for each in psutil.Process(parent).children(recursive=True) if each.pid != spared} - seen:
        seen |= found
        for child in found:
            with suppress(psutil.Error):
                child.suspend()
    for child in seen:
        with suppress(psutil.Error):
            child.kill()


def overdue(stop_signals: set[int]) -> bool:
    """Wait until the parent has outlived its grace, or has gone."""
    deadlines: list[float] = []
    while not deadlines or (left := min(deadlines) - time.monotonic()) > 0:
        if select.select([0], [], [], left if deadlines else None)[0]:
            if not (number := os.read(0, 1)):
                return False
            if number[0] in stop_signals:
                deadlines.append(time.monotonic() + GRACE[bool(deadlines)])
    return True


if __name__ == "__main__":
    watched, sys.path[:] = int(sys.argv[1]), [*sys.path, *sys.argv[3:]]
    if overdue(set(map(int, sys.argv[2].split(",")))) and os.getppid() == watched:
        try:
            end_descendants(watched, os.getpid())
        finally:
            os.kill(watched, signal.SIGKILL)
            print("hyperrx: interrupted, and killed as it did not stop: a temporary file may be left", file=sys.stderr)
