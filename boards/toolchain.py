"""Finds Yosys, nextpnr and the packers: the system's when they are new enough, otherwise YoWASP's."""

import functools
import re
import shutil
import subprocess
import sys
from importlib import metadata
from typing import NamedTuple

from ..describe.errors import HyperrxError

#: The first tool of a suite is asked for its version. A suite comes whole from one source, since its tools share files.
SUITES = {
    ("yosys",): (0, 60),
    ("nextpnr-ecp5", "ecppack", "ecpunpack"): (0, 9),
    ("nextpnr-ice40", "icepack"): (0, 9),
}


class Tool(NamedTuple):
    command: tuple[str, ...]
    version: str


def find_tool(name: str) -> Tool:
    suite = next(suite for suite in SUITES if name in suite)
    programs = {each: shutil.which(each) or "" for each in suite}
    if all(programs.values()):
        version = _native_version(programs[suite[0]])
        number = re.search(r"(\d+)\.(\d+)", version)
        if number and (int(number[1]), int(number[2])) >= SUITES[suite]:
            return Tool((programs[name],), version)
    package = f"yowasp-{suite[0]}"
    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:
        oldest = ".".join(map(str, SUITES[suite]))
        raise HyperrxError(f"building needs {suite[0]} {oldest} or newer: pip install {package}") from None
    module, function = package.replace("-", "_"), f"run_{name}".replace("-", "_")
    script = f"import sys, {module}; sys.exit({module}.{function}(sys.argv[1:]))"
    return Tool((sys.executable, "-c", script), f"{package} {version}")


@functools.cache
def _native_version(program: str) -> str:
    try:
        answer = subprocess.run([program, "--version"], capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return (answer.stdout + answer.stderr).strip().partition("\n")[0]
