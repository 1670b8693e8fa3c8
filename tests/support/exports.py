"""What a user does with an export: compile its C, and run its bench."""

import subprocess

from hyperrx.sim.tools import compiler

LANGUAGES = {"c": "-std=c99", "c++": "-std=c++11"}
STRICT = ("-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror")


def assert_true_in_c(language, includes, checks=()):
    """The files compile with no warning, and the constant expressions `checks` hold after them."""
    lines = ["#include <stddef.h>", *(f'#include "{path}"' for path in includes)]
    lines += [f"typedef char check{index}[{check} ? 1 : -1];" for index, check in enumerate(checks)]
    command = [*compiler()[0], "-x", language, LANGUAGES[language], *STRICT, "-fsyntax-only", "-"]
    subprocess.run(command, input="\n".join(lines) + "\n", text=True, check=True)


def run_bench(folder, name="rx", bench=None):
    """What the export's own bench, or the file `bench`, prints in Icarus Verilog."""
    subprocess.run(["iverilog", "-o", "bench", bench or f"{name}_tb.v", f"{name}.v"], cwd=folder, check=True)
    return subprocess.check_output(["vvp", "bench"], cwd=folder, text=True)
