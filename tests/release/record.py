"""Records a release's answers in recorded/COMMIT. Run it with the Python of a checkout of that release:

    git worktree add ../released 005a38a && make -C ../released install
    ../released/.venv/bin/python tests/release/record.py [--manifest]

It is needed only for a new release, or a new question. `--manifest` places and routes the first release's board.
Modules are imported here from where that release has them.
"""

import json
import lzma
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, closing
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import answers
import promises
from amaranth.back import verilog
from promises import BOARD, FIRST, RECORDED, RELEASES, SECOND, promised
from stand_in import ETHERNET_CLOCKS, stand_in_flow

import hyperrx
from hyperrx.boards.link.protocol import describe
from hyperrx.boards.presets import PRESETS
from hyperrx.boards.top import LinkedCore
from hyperrx.cli import VERBS

REGISTERS = {FIRST: "hyperrx.hdl.registers", SECOND: "hyperrx.hdl.bus.registers"}
#: As in tests/support/boards/simulated_board.py.
OSCILLATOR_MHZ = 5


def compress(path, text):
    path.write_bytes(lzma.compress(text.encode(), preset=9 | lzma.PRESET_EXTREME))


def record(release):
    """What every release is asked."""
    register_map = import_module(REGISTERS[release]).register_map
    cube = answers.samples(answers.ROWS, answers.COLUMNS, 24)
    hyperrx.compare(cube, **promises.SAVED[release]).save(RECORDED / release / "settings.toml")
    return {
        "names": {name: answers.interface(name) for name in promised(promises.NAMES, release)},
        "returned": answers.returned(),
        "flags": {verb: answers.flags(verb) for verb in VERBS},
        "keys": {line: answers.keys(answers.command(line)) for line in promised(promises.COMMANDS, release)},
        **{part: answers.exported(Path(folder)) for part, folder in promised(promises.EXPORTS, release).items()},
        "core_ports": answers.core_ports(),
        "voting_registers": answers.registers(register_map(promises.VOTING)),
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
        "detectors": {name: answers.detected(each, 24) for name, each in promised(promises.DETECTORS, release).items()},
    }


def record_first():
    """Its board, as the Verilog behind the serial pins."""
    top = verilog.convert(LinkedCore(BOARD, OSCILLATOR_MHZ), name="linked", emit_src=False)
    compress(RECORDED / FIRST / "board.v.xz", top)
    if "--manifest" in sys.argv:
        shutil.copyfile(answers.command(f"build {promises.BOARD_OPTIONS}")["manifest"], RECORDED / FIRST / "board.json")
    return {}


def record_second():
    """The camera, the alarm rate, records, `detect_lines`, and a board for each link as its whole top level."""
    from hyperrx import bitstream
    from hyperrx.hdl.bus.identity import build_id, built_fields
    from hyperrx.hdl.bus.registers import all_writes, register_map
    from hyperrx.hdl.timing import frame_gap

    for name, (board, link, interleave) in promises.TOPS.items():
        sources = design(promises.camera_core(interleave), board, link).sources()
        compress(RECORDED / SECOND / f"{name}.json.xz", json.dumps(sources))
    bitstream.Flow = stand_in_flow(Path.cwd(), 81.5, ETHERNET_CLOCKS, [])
    files, core = {line: answers.written(line) for line in promises.FILES}, promises.camera_core()
    writes = {name: all_writes(mode, 12, height=40) for name, mode in promises.camera_modes(core).items()}
    return {
        "detections": {name: answers.judged(options) for name, options in promises.DETECTIONS.items()},
        "streams": {name: answers.streamed(options) for name, options in promises.STREAMS.items()},
        "writes": {line: answers.register_lines(line) for line in promises.WRITES},
        "files": files,
        "read_records": {each: answers.read_back(each) for line, each in files.items() if line.endswith(".bin")},
        "manifests": {options: answers.manifest(options) for options in promises.MANIFESTS},
        "plans": {options: answers.planned(options) for options in promises.PLANS},
        "frame_gaps": {name: frame_gap(PRESETS[name], PRESETS[name].max_width) for name in ("flight", "window")},
        "builds": {
            name: {
                "registers": answers.registers(register_map(build)),
                "description": describe(build).hex(),
                "build_id": build_id(build),
                "settings": built_fields(build),
            }
            for name, build in promises.builds().items()
        },
        "firmware": {
            name: {"writes": each, "sent": answers.replayed(core, each, answers.capture())}
            for name, each in writes.items()
        },
        "datagrams": record_datagrams(),
    }


def design(settings, board, link):
    from hyperrx.boards.board import find_board
    from hyperrx.boards.ethernet.address import link_address
    from hyperrx.simulated.design import Design

    return Design(settings, find_board(board), link_address(link))


def record_datagrams():
    """One session in lock step: two registers read, a frame of scores, and the same frame as records."""
    from hyperrx.boards import host
    from hyperrx.boards.channels.udp import UdpChannel
    from hyperrx.boards.ethernet import protocol
    from hyperrx.hdl.bus.registers import all_writes
    from hyperrx.hdl.payloads import marked_samples
    from hyperrx.simulated.wire import SimulatedWire

    core, requests, replies = replace(promises.datagram_core(), threshold=0.0), [], []
    offset = received = 0
    with closing(SimulatedWire(design(core.built(), "ecpix5-85f", "ethernet"), "quick")) as wire:

        def ask(flags, content=b""):
            header = protocol.MAGIC, protocol.VERSION, flags, 1, len(requests), offset, received
            requests.append(protocol.sealed(protocol.REQUEST_HEADER.pack(*header) + content).hex())
            replies.extend(answers.replies(wire, requests[-1:]))

        channel = UdpChannel(wire, 1.0)
        frame = channel.samples(*marked_samples(answers.samples(3, 1, 224), core), 2)
        parts = [channel.commands([*host._reads("register", 0), *host._reads("register", 2)])]
        for mode in (core, replace(core, records=True)):
            parts.append(channel.commands(host._writes(all_writes(mode, 1))))
            parts.append(frame)
        ask(protocol.OPEN | protocol.ANSWER)
        for part in parts:
            ask(0, part)
            offset += len(part) // protocol.WORD
            ask(protocol.ANSWER)
            received = protocol.decode_response(bytes.fromhex(replies[-1])).produced
    return {"requests": requests, "replies": replies}


def as_text(value, indent=""):
    """JSON with one line for each innermost list or object."""
    if not isinstance(value, dict) or not any(isinstance(each, dict | list) for each in value.values()):
        return json.dumps(value)
    lines = [f"{indent} {json.dumps(key)}: {as_text(each, indent + ' ')}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


if __name__ == "__main__":
    release = subprocess.check_output(["git", "-C", hyperrx.__path__[0], "rev-parse", "HEAD"], text=True)[:7]
    if release not in RELEASES:
        sys.exit(f"this Python imports hyperrx at {release}: use one from a checkout of {' or '.join(RELEASES)}")
    (RECORDED / release).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        answers.write_inputs()
        own = {FIRST: record_first, SECOND: record_second}[release]()
        (RECORDED / release / "answers.json").write_text(as_text(record(release) | own) + "\n", "utf-8")
