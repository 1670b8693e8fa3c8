"""The manual's generated tables. A page calls one of these between cogapp's markers, and gets what it prints."""

import argparse
import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from importlib import import_module

import numpy as np
from amaranth.lib import data

from benchmarks import figures
from hyperrx.boards.board import all_boards
from hyperrx.boards.parts import PARTS
from hyperrx.cli import VERBS, make_parser
from hyperrx.describe.presets import PRESETS
from hyperrx.describe.settings import Background, Settings, Words
from hyperrx.golden.records import CONTINUED, CUT, END, HEARTBEAT, OBJECT_RECORD, OBJECT_VERSION, RECORD, VERSION
from hyperrx.golden.scores import Status
from hyperrx.hardware.export.tables import register_table
from hyperrx.hdl.bus.axi import SCORE_DATA
from hyperrx.hdl.bus.registers import register_map
from hyperrx.hdl.bus.targets import HEADER
from hyperrx.hdl.dma.registers import DMA_REGISTERS
from hyperrx.options.sensors import SENSORS


def _table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    print(figures.markdown(header, rows))


def _bits(offset: int, bits: int) -> str:
    return f"{offset + bits - 1}:{offset}" if bits > 1 else str(offset)


def _described(names: Iterable[str], meanings: Mapping[str, object]) -> list[str]:
    """The code's names, once it is sure that they are the ones that have a meaning here."""
    if differing := set(names := list(names)) ^ set(meanings):
        raise KeyError(f"docs/tools/tables.py and the code differ in {sorted(differing)}")
    return names


def measured(name: str) -> None:
    """A benchmark's stored table, with its command and what it was measured with."""
    rows, setups = figures.stored(name), {}
    for row in rows:
        if setup := row.pop(figures.SETUP, None):
            setups.setdefault(setup, []).append(next(iter(row.values())))
    _table(list(rows[0]), (row.values() for row in rows))
    command = f"python -m benchmarks.{figures.path(name).parents[1].name}.{name.partition('.')[0]}"
    notes = (
        f" {', '.join(names) + ': m' if len(setups) > 1 else 'M'}easured with {setup}."
        for setup, names in setups.items()
    )
    print(f"\n<sub>From `{command}`.{''.join(notes)}</sub>")


def verbs() -> None:
    _table(("verb", "job"), ((f"`{verb}`", job) for verb, job in VERBS.items()))


def _arguments(verb: str) -> Iterable[tuple[str, tuple[str, str]]]:
    """Each of a verb's arguments as (its group, (how it is written, its help))."""
    (choice,) = (each for each in make_parser(verb)._actions if each.dest == "verb")
    for group in choice.choices[verb]._action_groups:
        for action in group._group_actions:
            if isinstance(action, argparse._HelpAction):
                continue
            value = "" if action.nargs == 0 else action.metavar or "|".join(action.choices or [action.dest.upper()])
            written = f"{', '.join(action.option_strings)} {value}{'...' * (action.nargs == '+')}".strip()
            meaning = (action.help % vars(action)).replace("^2", "²")
            yield group.title, (f"`{written}`", meaning)


def options() -> None:
    """Every argument of every verb, once: those that verbs share by their group, and the rest by their verb."""
    users, groups = {}, {}
    for verb in sorted(VERBS, key=lambda verb: verb != "detect"):  # the groups of `detect` set the order
        for group, argument in _arguments(verb):
            users.setdefault(argument, []).append(verb)
            groups.setdefault(argument, "general" if group in ("options", "positional arguments") else group)
    shared = [argument for argument, names in users.items() if len(names) > 1]
    for group in dict.fromkeys(map(groups.get, shared)):
        print(f"\n### Options: {group}\n")
        rows = ((*each, _verb_list(users[each])) for each in shared if groups[each] == group)
        _table(("option", "meaning", "verbs"), rows)
    print("\n### Options of one verb\n")
    own = ((f"`{verb}`", *each) for verb in VERBS for each, names in users.items() if names == [verb])
    _table(("verb", "option", "meaning"), own)


def _verb_list(names: list[str]) -> str:
    others = [verb for verb in VERBS if verb not in names]
    if len(others) > 3:
        return ", ".join(verb for verb in VERBS if verb in names)
    return "all but " + ", ".join(others) if others else "all"


def functions(module: str, names: str = "") -> None:
    """Signatures, each with the first paragraph of its docstring. `names` stands in for the module's `__all__`."""
    home, rows = import_module(module), []
    for name in names.split() or home.__all__:
        if inspect.isclass(function := getattr(home, name)):
            continue
        arguments = inspect.signature(function).parameters.values()
        signature = inspect.Signature([each.replace(annotation=each.empty) for each in arguments])
        rows.append((f"`{name}{signature}`", " ".join(inspect.getdoc(function).split("\n\n")[0].split())))
    _table(("function", "does"), rows)


def public(modules: Mapping[str, str]) -> None:
    """Importable names by module. One that has gone is an error."""
    for module, names in modules.items():
        exec(f"from {module} import {', '.join(names.split())}")
    rows = ((f"`{module}`", ", ".join(f"`{name}`" for name in names.split())) for module, names in modules.items())
    _table(("module", "names"), rows)


#: What the manual promises to keep, beside `hyperrx.__all__` and `hyperrx.evaluation`.
PUBLIC = {
    "hyperrx.boards.host": "Lines Link",
    "hyperrx.golden.exact": "score",
    "hyperrx.golden.scores": "Scores Status",
    "hyperrx.golden.settings": "Background Settings Words",
    "hyperrx.hdl.axi": "AxiCore DmaCore",
    "hyperrx.hdl.core": "Core",
    "hyperrx.hdl.payloads": "frame_words sample_words",
    "hyperrx.hdl.ports": "core_signature",
    "hyperrx.hdl.timing": "frame_cycles frame_gap",
    "hyperrx.sim": "Driver Recording Scoreboard Script Simulation core_verilog play simulate",
    "hyperrx.sim.camera": "film",
    "hyperrx.sim.runner": "run",
}


def presets() -> None:
    def row(name: str, each: Settings) -> Sequence[object]:
        extras = {
            "peak term": each.peak,
            "`--fuse sizes`": each.finds_objects,
            "Cholesky datapath": each.datapath == "cholesky",
            "camera front end": each.has_camera,
            "input by line": each.by_line,
            "alarm rate": each.with_alarm_rate,
            "records": each.with_records,
            "objects": each.with_objects,
            f"memory of {each.memory}": each.memory != Settings.memory,
            "short words": each.words != Words(),
            "no targets": not (each.with_targets or each.name_objects),
            f"a bank of {each.most_targets} targets that learns one pixel in {each.learn_every}": each.with_bank,
        }
        detector = ("; " if each.finds_objects else " × ").join(f"`{background}`" for background in each.backgrounds)
        bands = f"{each.input_bands} to " * (each.input_bands != each.bands) + str(each.bands)
        return f"`{name}`", detector, bands, each.max_width, each.lanes, ", ".join(filter(extras.get, extras))

    _table(("preset", "backgrounds", "bands", "longest line", "lanes", "with"), map(row, PRESETS, PRESETS.values()))


def sensors() -> None:
    rows = (
        (f"`{name}`", each.width, each.input_bands, each.sensor_bits, f"`{each.interleave}`", f"{each.line_rate:g}")
        for name, each in SENSORS.items()
    )
    _table(("`--sensor`", "pixels", "bands", "bits", "interleave", "lines a second"), rows)


def _capacity(device: object) -> tuple[int, int, int]:
    return device.capacity.multipliers, device.capacity.rams, device.capacity.luts


def boards() -> None:
    rows = (
        (f"`{name}`", each.platform.device, *_capacity(each), f"`{each.preset}`")
        for name, each in sorted(all_boards().items())
    )
    _table(("board", "FPGA", "multiplier tiles", "block RAMs", "LUTs", "default preset"), rows)


def parts() -> None:
    rows = ((f"`{name}`", *_capacity(part)) for name, part in PARTS.items())
    _table(("part", "DSP slices", "block RAMs of 18 kbit", "LUTs"), rows)


#: What a core must be built with to have a register that the plainest one lacks.
FEATURES = {
    "the alarm rate": {"with_alarm_rate": True},
    "records": {"with_records": True},
    "objects": {"with_objects": True},
    "`--fuse vote`": {"fuse": "vote"},
    "a camera front end": {"front_end": "camera", "interleave": "bil"},
    "targets": {"with_targets": True},
    "`--hold`": {"with_keep": True},
}
#: These cannot be built together with all of those.
_SCOUT = {"fuse": "sizes", "backgrounds": PRESETS["scout"].backgrounds}
APART = {"`--fuse sizes`": _SCOUT, "a bank": {"backgrounds": PRESETS["materials"].backgrounds, "with_layers": True}}


def target_header() -> None:
    _table(
        ("bits", "field", "meaning"), ((_bits(each.offset, each.bits), f"`{each.name}`", each.doc) for each in HEADER)
    )


def dma_registers() -> None:
    print(register_table(DMA_REGISTERS.values()))


def registers() -> None:
    """The map of a core with every feature, at the default word lengths."""
    plain = Settings((Background("causal"), Background("local", 5, 3)), 8, with_targets=False)
    able: dict[tuple[str, str], list[str]] = {}
    for feature, changes in ({"": {}} | FEATURES | APART).items():
        for each in register_map(replace(plain, **changes)).values():
            for field in ("", *(field.name for field in each.fields)):
                able.setdefault((each.name, field), []).append(feature)
    needs = {key: " or ".join(features) * all(features) for key, features in able.items()}
    full, rows = replace(plain, **{key: value for each in FEATURES.values() for key, value in each.items()}), []
    every = register_map(PRESETS["dual"]) | register_map(replace(plain, **APART["a bank"])) | register_map(full)
    needs |= {("NAME_THRESHOLD", ""): "`--name-objects`", ("AMOUNTS", ""): "`--amounts`"}
    needs |= {("AMOUNTS", field.name): "" for field in every["AMOUNTS"].fields}
    for each in sorted(every.values(), key=lambda each: each.address):
        name, feature = each.name + "[]" * (each.count is not None), needs[each.name, ""]
        rows.append((f"0x{4 * each.address:03X}", name, _bits(0, each.bits), each.access, each.doc, feature))
        for field in each.fields:
            own = needs[each.name, field.name]
            rows.append(("", f".{field.name}", _bits(field.offset, field.bits), "", field.doc, own * (own != feature)))
    _table(("offset", "name", "bits", "access", "meaning", "only with"), rows)


def _layout(layout: data.StructLayout, meanings: Mapping[str, str]) -> None:
    names = _described(layout.members, meanings)
    _table(("bits", "meaning"), ((_bits(layout[name].offset, layout[name].width), meanings[name]) for name in names))


def score_beat() -> None:
    meanings = {
        "value": "the score, an IEEE 754 single",
        "status": "the [status bits](#status-bits). They travel in the data because DMA engines drop `tuser`",
        "detected": "the score is above THRESHOLD, and above ALARM_LEVEL if an alarm rate is set",
        "zero": "0",
    }
    _layout(SCORE_DATA, meanings)


def status_bits() -> None:
    meanings = {
        "WARMING_UP": "the background is not full: the start of a causal detector or a bank, a frame smaller than "
        "the window, or a window with no valid pixel",
        "SATURATED": "the arithmetic may have lost too much precision, for a reason below. With `INVALID`, the pixel "
        "itself reached the camera's saturation level",
        "REFUSED": "a pixel could not be taken out of a sliding window, because rounding had left the number by which "
        "that divides at zero or below; or a bank had no room for all of a line's sample",
        "INVALID": "the pixel was no-data, saturated or padding. Its score is 0, and it is in no background",
        "UPSET": "a word of RAM that the score depends on failed its parity check",
    }
    names = _described(Status.__members__, meanings)
    _table(("bit", "name", "meaning"), ((Status[name].bit_length() - 1, f"`{name}`", meanings[name]) for name in names))


def _record(dtype: np.dtype, columns: Sequence[str], meanings: Mapping[str, Sequence[str]]) -> None:
    fields = ((name, *dtype.fields[name]) for name in _described(dtype.names, meanings))
    rows = (
        (offset, f"`{name}`", kind.name, *meanings[name])
        for name, kind, offset in sorted(fields, key=lambda each: each[2])
    )
    _table(("byte", "field", "type", *columns), rows)


def record() -> None:
    meanings = {
        "version": (str(VERSION), "the same"),
        "flags": ("its [status bits](#status-bits)", f"0x{END:02X}"),
        "column": ("from 0", "0"),
        "frame": ("frames since the reset, from 0, whether they left as scores or as records", "the same"),
        "row": ("from 0", "the frame's number of lines"),
        "score": ("its score", ""),
        "dropped": ("", "detections that were lost"),
    }
    print(f"A record of version {VERSION} is {RECORD.itemsize} bytes, little-endian.\n")
    _record(RECORD, ("in a detection", "at the end of a frame"), meanings)


def object_record() -> None:
    same = "the same"
    flags = f"the [status bits](#status-bits) of all its pixels; 0x{CUT:02X} cut; 0x{CONTINUED:02X} continued"
    meanings = {
        "version": (str(OBJECT_VERSION), same),
        "length": (f"{OBJECT_RECORD.itemsize}, in bytes", same),
        "sequence": ("records sent since the reset, from 0. It wraps round", same),
        "flags": (flags, f"0x{HEARTBEAT:02X} in a heartbeat, and 0x{END:02X} at a frame's end"),
        "class": ("its target's place, from 0, or 255 for none", ""),
        "frame": ("frames since the reset, from 0. It wraps round", same),
        "bottom": ("the box's last row, from 0", ""),
        "lines": ("", "the frame's lines so far"),
        "left": ("its first column, from 0", ""),
        "width": ("", "pixels in a line"),
        "right": ("its last column", ""),
        "least_size": ("", "LEAST_SIZE"),
        "column": ("the strongest pixel's", ""),
        "threshold": ("", "what a pixel must now exceed: THRESHOLD, or the alarm rate's level if that is higher"),
        "row_above": ("`bottom` less the strongest pixel's row", ""),
        "top_above": ("`bottom` less the box's first row", ""),
        "pixels": ("its area", ""),
        "dropped": ("", "objects that found no room, since the reset"),
        "strength": ("the strongest pixel's score", ""),
        "rejected": ("", "objects that were too small or too weak, since the reset"),
        "checksum": ("the CRC-32 of the bytes before it, as `zlib.crc32` gives it", same),
    }
    _record(OBJECT_RECORD, ("in an object", "in a report"), meanings)
