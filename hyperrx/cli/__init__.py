"""The command line. Each verb is a module with `add_arguments(parser)` and `run(args) -> dict`.

A verb imports heavy things only inside `run`. It may define `describe(result) -> str` to word its result for people.
A result with `mismatches` or an `error` is printed too, and makes the exit status 1.
"""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .. import __version__
from ..describe.errors import HyperrxError
from . import printing
from .parser import Parser, UsageError
from .process import Stopped, stdout_to_stderr, stoppable

VERBS = {
    "demo": "run a synthetic scene through the RTL, and draw what it finds",
    "scene": "write a synthetic scene, with its truth",
    "info": "show what was read from a cube, and what was assumed",
    "bad-elements": "find a camera's bad detector elements in a cube",
    "detect": "score a cube in software",
    "simulate": "score a cube in the RTL, and check each score against the bit-exact model",
    "compare": "measure fixed point against float, and sweep word lengths",
    "plan": "estimate cycles, multipliers, memory and fit, with no synthesis",
    "build": "build a bitstream for a board",
    "export": "write the core as Verilog for another design",
    "run": "score a cube on a board, real or simulated",
    "objects": "read the records that a core sent, as a table, a map or a picture",
}


def _module(verb: str) -> Any:
    return import_module(f".{verb.replace('-', '_')}", __name__)


def make_parser(verb: str | None) -> Parser:
    """The parser, with the options of `verb` alone: the others are never imported."""
    parser = Parser(prog="hyperrx", description="Find anomalies and targets in hyperspectral imagery.")
    parser.add_argument("--version", action="version", version=f"hyperrx {__version__}")
    verbs = parser.add_subparsers(dest="verb", metavar="VERB", required=True)
    for name, summary in VERBS.items():
        verb_parser = verbs.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name == verb:
            verb_parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
            _module(name).add_arguments(verb_parser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    try:
        with stoppable():
            args = make_parser(words[0]).parse_args(words)
            verb = _module(args.verb)
            with stdout_to_stderr():
                result: dict[str, Any] = printing.plain(verb.run(args))
            if notes := [*getattr(args, "replaced", ()), *getattr(args, "notes", ())]:
                result["notes"] = [*notes, *result.get("notes", ())]
    except Stopped as stop:
        os._exit(fail("interrupted", words, 128 + stop.signal))  # threads in compiled code cannot be joined
    except HyperrxError as error:
        return fail(str(error), words, 2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        return fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), words, 1)
    except MemoryError:
        return fail("out of memory: use fewer bands, or a detector that streams", words, 1)
    printing.show(printing.as_json(result) if args.json else getattr(verb, "describe", printing.describe)(result))
    if result.get("mismatches"):
        return fail(f"{result['mismatches']} scores differ from the bit-exact model", [], 1)
    return fail(result["error"], [], 1) if result.get("error") else 0


def fail(message: str, words: list[str], status: int) -> int:
    print(f"hyperrx: {message}", file=sys.stderr, flush=True)
    if "--json" in words:
        printing.show(printing.as_json({"error": message}))
    return status
