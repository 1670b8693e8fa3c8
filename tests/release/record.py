"""Records the answers of release 0.1.0. Run it with the Python of a checkout of that release:

    git worktree add ../released 038cf94 && make -C ../released install
    ../released/.venv/bin/python tests/release/record.py [--manifest]

It is needed only after a question is added to `answers.py`. `--manifest` also places and routes the recorded board.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import answers
from amaranth.back import verilog
from answers import BOARD, BOARD_OPTIONS, RECORDED, VOTING

import hyperrx
from hyperrx.boards.link.protocol import describe
from hyperrx.boards.presets import PRESETS
from hyperrx.boards.top import LinkedCore
from hyperrx.cli import VERBS

RELEASE = "038cf94"
#: As in tests/support/boards/simulated_board.py.
OSCILLATOR_MHZ = 5


def record():
    from hyperrx.hdl.registers import register_map  # where the release has it

    cube = answers.samples(answers.ROWS, answers.COLUMNS, 24)
    detector = {"detector": ["causal", "local"], "window": (3, 7), "fuse": "product", "bands": 6, "memory": 256}
    comparison = hyperrx.compare(cube, **detector, inverse_bits=48, gain_bits=30, loading=900, pf=0.05, lanes=3)
    comparison.save(RECORDED / "settings.toml")
    top = verilog.convert(LinkedCore(BOARD, OSCILLATOR_MHZ), name="linked", emit_src=False)
    (RECORDED / "board.v.xz").write_bytes(lzma.compress(top.encode(), preset=9 | lzma.PRESET_EXTREME))
    if "--manifest" in sys.argv:
        shutil.copyfile(answers.command(f"build {BOARD_OPTIONS}")["manifest"], RECORDED / "board.json")

    answers.write_inputs()
    return {
        "names": {name: answers.interface(name) for name in answers.NAMES},
        "returned": answers.returned(),
        "flags": {verb: answers.flags(verb) for verb in VERBS},
        "keys": {line: answers.keys(answers.command(line)) for line in answers.COMMANDS},
        "export": answers.exported(Path("exported")),
        "core_ports": answers.core_ports(),
        "voting_registers": answers.registers(register_map(VOTING)),
        "presets": {
            name: {
                "registers": answers.registers(register_map(preset)),
                "description": describe(preset).hex(),
                "core": answers.core_answers(preset),
                "plan": answers.planned(f"--preset {name}"),
                "detect": answers.detected({"preset": name}, preset.input_bands),
            }
            for name, preset in PRESETS.items()
        },
        "long_frames": {name: answers.long_frame(PRESETS[name]) for name in ("small", "tiny")},
        "boards": {name: answers.planned(name) for name in ("ulx3s-25f", "ulx3s-85f", "ecpix5-85f", "icebreaker")},
        "detectors": {name: answers.detected(options, 24) for name, options in answers.DETECTORS.items()},
    }


def as_text(value, indent=""):
    """JSON with one line for each innermost list or object."""
    if not isinstance(value, dict) or not any(isinstance(each, dict | list) for each in value.values()):
        return json.dumps(value)
    lines = [f"{indent} {json.dumps(key)}: {as_text(each, indent + ' ')}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    commit = subprocess.check_output(["git", "-C", hyperrx.__path__[0], "rev-parse", "HEAD"], text=True)
    if not commit.startswith(RELEASE):
        sys.exit(f"this Python imports hyperrx at {commit[:7]}: use one from a checkout of {RELEASE}")
    RECORDED.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        (RECORDED / "answers.json").write_text(as_text(record()) + "\n", "utf-8")
