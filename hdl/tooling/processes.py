"""Runs the tools that gateware is given to, simulators and synthesis alike, so that none outlives us."""

import os
import signal
import subprocess
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from ...describe.errors import HyperrxError

Command = Sequence[str | Path]


@contextmanager
def _started(command: Command, folder: Path, environment: Mapping[str, str]) -> Iterator[subprocess.Popen[str]]:
    """A child in a process group of its own. Leaving early, as Ctrl-C does, kills the whole group."""
    with subprocess.Popen(
        command,
        cwd=folder,
        env={**os.environ, "TMPDIR": str(folder), **environment},  # a killed compiler leaves its files in `folder`
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as child:
        try:
            yield child
        finally:
            if child.returncode is None:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.wait()


def _log(lines: IO[str] | None, on_line: Callable[[str], None] | None) -> str:
    log = []
    for line in lines or ():
        log.append(line)
        if on_line:
            on_line(line)
    return "".join(log)


def execute(
    *commands: Command,
    folder: Path,
    environment: Mapping[str, str] | None = None,
    on_line: Callable[[str], None] | None = None,
) -> str:
    """Run `commands` side by side in `folder`, and return what they printed. Any failure raises."""
    with ExitStack() as stack:
        children = [stack.enter_context(_started(command, folder, environment or {})) for command in commands]
        logs = []
        for command, child in zip(commands, children, strict=True):
            logs.append(_log(child.stdout, on_line))
            if child.wait():
                ending = "\n".join(logs[-1].splitlines()[-25:])
                raise HyperrxError(f"{Path(command[0]).name} failed with status {child.returncode}:\n{ending}")
        return "".join(logs)
