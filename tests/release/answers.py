"""Questions that can be put to a release and to today's code alike, so this imports only what they all have.

`record.py` stores a release's answers, and `test_release.py` compares today's with them.
"""

import hashlib
import inspect
import io
import json
import re
import shlex
from contextlib import redirect_stdout
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
from amaranth import Shape
from amaranth.lib.data import Layout

import hyperrx
from hyperrx.cli import main, make_parser
from hyperrx.golden import exact
from hyperrx.hdl.payloads import score_words
from hyperrx.hdl.ports import core_signature
from hyperrx.hdl.timing import frame_cycles

#: The largest released window, of 25, slides both ways in this frame.
ROWS, COLUMNS = 27, 29


def samples(rows, columns, bands, bits=16):
    """Correlated bands with noise and a few odd pixels. They come from a hash, so no library's version changes them."""
    raw = hashlib.shake_128(b"hyperrx").digest(rows * columns * (bands + 2))
    noise = np.frombuffer(raw, np.uint8).astype(np.int64).reshape(rows, columns, bands + 2)
    slope = np.arange(bands) * 40 // bands
    cube = 9000 + 60 * noise[..., :1] + slope * noise[..., 1:2] + 8 * noise[..., 2:]
    cube[3::11, 4::13, : (bands + 1) // 2] += 12000
    return cube >> 16 - bits


def digest(array, dtype):
    return hashlib.sha256(np.ascontiguousarray(array, dtype).tobytes()).hexdigest()[:16]


def printed(line):
    """What `hyperrx LINE` prints."""
    with redirect_stdout(io.StringIO()) as output:
        status = main(shlex.split(line))
    assert status == 0, output.getvalue()
    return output.getvalue()


def command(line):
    return json.loads(printed(f"{line} --json"))


def capture(columns=12, bands=5):
    """A 12-bit camera's counts, with two stuck elements and two saturated pixels. Alarms begin in its second half."""
    cube = samples(40, columns, bands, 12)
    cube[:, 2, 1], cube[:, 7, 3] = 4095, 700
    cube[9, 5, 2] = cube[30, 11, 4] = 4095
    return cube.astype(np.uint16)


def write_inputs():
    cube = samples(9, 10, 5)
    np.save("cube.npy", cube.astype(np.uint16))
    np.save("truth.npy", np.arange(90).reshape(9, 10) == 34)
    np.save("capture.npy", capture())
    np.save("wide.npy", capture(26, 24))
    Path("bad.csv").write_text("# hyperrx bad elements, version 1\ncolumn,band,fault\n2,1,stuck\n7,3,stuck\n")


def keys(value, prefix=""):
    """Every key in a JSON value, nested ones as `outer.inner`."""
    if isinstance(value, list):
        return sorted({key for each in value for key in keys(each, prefix)})
    items = value.items() if isinstance(value, dict) else ()
    return sorted(key for name, each in items for key in (prefix + name, *keys(each, f"{prefix}{name}.")))


def interface(name):
    """How a public name may be called: its parameters by position, by keyword, and those that must be given."""
    thing = resolve_name(name)
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {"bases": [base.__name__ for base in thing.__mro__]}
    if hasattr(thing, "__members__"):
        return {"members": [f"{key}={member.value}" for key, member in thing.__members__.items()]}
    if hasattr(thing, "_fields"):
        return {"positional": list(thing._fields), "required": sorted({*thing._fields} - {*thing._field_defaults})}
    parameters = inspect.signature(thing.__init__ if isinstance(thing, type) else thing).parameters.values()
    named = [each for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    return {
        "positional": [each.name for each in named if each.kind != each.KEYWORD_ONLY],
        "keywords": [each.name for each in named],
        "required": [each.name for each in named if each.default is each.empty],
        "members": members(thing) if is_dataclass(thing) else [],
    }


def members(kind):
    """The fields and properties of a dataclass."""
    properties = [name for name, each in vars(kind).items() if isinstance(each, property)]
    return sorted([*(each.name for each in fields(kind)), *properties])


def returned():
    """The members of what `detect` and `compare` return, as `Class.member`."""
    cube = samples(9, 10, 5)
    objects = hyperrx.detect(cube, detector="causal"), hyperrx.compare(cube, detector="causal")
    internal = ("job", "trials", "core", "inputs", "truth")
    return [
        f"{type(each).__name__}.{name}"
        for each in objects
        for name in dir(each)
        if name[0] != "_" and name not in internal
    ]


def flags(verb):
    verbs = next(action for action in make_parser(verb)._actions if action.dest == "verb")
    return sorted(flag for action in verbs.choices[verb]._actions for flag in action.option_strings)


def exported(folder):
    """The files, the top module's ports and the C header's macros of an export."""
    top = re.search(r"(?ms)^module hyperrx\b.*?^endmodule", (folder / "hyperrx.v").read_text("utf-8"))[0]
    macros = re.findall(r"^#define +(\w+) +(.*?) *(?:/\*.*)?$", (folder / "hyperrx.h").read_text("utf-8"), re.MULTILINE)
    ports = re.findall(r"(?m)^  (input|output) +(?:wire +)?(\[\d+:0\])? *([a-z]\w*)", top)
    return {
        "files": sorted(file.name for file in folder.iterdir()),
        "ports": sorted(" ".join(filter(None, port)) for port in ports),
        "macros": [" ".join(macro) for macro in macros],
    }


def core_ports():
    """One line for each port of the core, and for each field of a payload."""
    signature, lines = core_signature(16), []
    for path, member, _ in signature.flatten(signature.create()):
        lines.append(f"{'.'.join(path)} {member.flow.name} of {Shape.cast(member.shape).width}")
        if isinstance(member.shape, Layout):
            lines += [f"{'.'.join(path)}.{name} at bit {each.offset} of {each.width}" for name, each in member.shape]
    return lines


def registers(register_map):
    """One line for each register and each field."""
    return [
        line
        for each in register_map.values()
        for line in (
            f"{each.name} at {4 * each.address:#x} x{each.count or 1} {each.access} reset {each.reset:#x}",
            *(f"{each.name}.{field.name} at bit {field.offset} of {field.bits}" for field in each.fields),
        )
    ]


@cache
def core_answers(preset):
    """The bit-exact model's output words, and the frame's cycles, in each run-time mode of a preset."""
    bits = preset.words.sample
    cube = samples(ROWS, COLUMNS, preset.input_bands, bits)
    valid = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS) % 97 != 50
    modes = {
        "covariance": replace(preset, threshold=preset.bands),
        "signed correlation": replace(preset, statistics="correlation", signed=True),
    }
    if preset.scores_targets:
        target = tuple(exact.average(cube, preset)[3, 4].tolist())
        modes |= {measure: replace(preset, measure=measure, target=target) for measure in ("cem", "ace")}
    answers = {}
    for mode, settings in modes.items():
        scores = exact.score(cube - (settings.signed << bits - 1), settings, valid)
        answers[mode] = {
            "words": digest(score_words(scores), "<i8"),
            "last_score": float(scores.values[-1, -1]),
            "cycles": frame_cycles(settings, ROWS, COLUMNS),
        }
    return answers


@cache
def long_frame(preset):
    """The same for a frame in which `causal` halves its past twice."""
    rows = 2 * preset.memory // 128 + 1
    scores = exact.score(samples(rows, 128, preset.input_bands, preset.words.sample), preset)
    return {"words": digest(score_words(scores), "<i8"), "cycles": frame_cycles(preset, rows, 128)}


def planned(options):
    found = command(f"plan {options}")
    return {key: found[key] for key in ("backgrounds", "bands", "input_bands", "columns", "lanes", "cycles_per_pixel")}


def detected(options, bands):
    """What `detect` makes of a cube of counts: exactly in fixed point, and some float scores to compare closely."""
    cube = (samples(ROWS, COLUMNS, bands) >> 3).astype(np.uint16)
    fixed, floating = (hyperrx.detect(cube, engine=engine, **options) for engine in ("fixed", "float"))
    return {
        **{key: fixed.summary[key] for key in ("backgrounds", "bands", "statistics", "measure", "loading", "scale")},
        "scores": digest(fixed.scores, "<f8"),
        "status": digest(fixed.status, "u1"),
        "float": floating.scores.ravel()[1::131].tolist(),
    }


def judged(options):
    """`detected` for a camera's capture, with the detections and their records."""
    fixed, floating = (hyperrx.detect(capture(26, 24), engine=engine, **options) for engine in ("fixed", "float"))
    assert fixed.detected.any()
    return {
        **{key: fixed.summary[key] for key in ("backgrounds", "bands", "statistics", "measure", "loading", "scale")},
        "scores": digest(np.nan_to_num(fixed.scores, nan=-1), "<f8"),
        "status": digest(fixed.status, "u1"),
        "detected": [np.flatnonzero(each.detected).tolist() for each in (fixed, floating)],
        "records": fixed.records.tobytes().hex(),
        "float": np.nan_to_num(floating.scores, nan=-1).ravel()[1::53].tolist(),
    }


def streamed(options):
    """What `detect_lines` makes of a capture."""
    cube = capture(26, 24).transpose(0, 2, 1) if options.get("axes") == "bil" else capture(26, 24)
    source = hyperrx.detect_lines(iter(cube), **options)
    lines = list(source)
    return {
        "behind": source.behind,
        "rows": [line.row for line in lines],
        "detected": None if lines[0].detected is None else np.flatnonzero([line.detected for line in lines]).tolist(),
        "float": [source.loading, *np.nan_to_num([line.scores for line in lines], nan=-1).ravel()[1::53].tolist()],
    }


def register_lines(line):
    """What `--registers` gives: its lines of C, and the same writes as JSON has them."""
    return {
        "c": re.findall(r"(?m)^REGISTER.*", printed(f"{line} --registers")),
        "json": [[each["name"], each["offset"], each["value"]] for each in command(f"{line} --registers")["registers"]],
    }


def written(line):
    """The file that is a command's last word."""
    command(line)
    path = Path(line.split()[-1])
    return path.read_text("ascii") if path.suffix == ".csv" else path.read_bytes().hex()


def read_back(content):
    """What `read_records` finds in a file, given in hexadecimal."""
    records = hyperrx.read_records(bytes.fromhex(content))
    return {name: records[name].tolist() for name in ("version", "flags", "column", "frame", "row", "score", "dropped")}


def replayed(settings, writes, frame):
    """The payloads that a core sends for a frame, after these writes of (word address, value), and their cycles."""
    from hyperrx.sim import Script, play

    script = Script(settings)
    for address, value in writes:
        script.write_words({address: value})
    recording = play(script.drain().frame(frame).drain().read("STATUS").read("ALARM_LEVEL"))
    return {
        "words": digest(recording.words, "<i8"),
        "count": len(recording.words),
        "reads": recording.reads,
        "cycles": int(recording.stamps[-1] - recording.starts[0]),
    }


def replies(wire, requests):
    """A simulated board's reply to each datagram, in hexadecimal. It has time to finish its work after each."""
    found = []
    for request in requests:
        wire.send(bytes.fromhex(request))
        found.append((wire.receive(1e-4) or b"").hex())
        wire.pause(1e-4)
    return found


def manifest(options):
    """The keys of the manifest that `build` writes, and the values that do not come from the tools."""
    return manifest_parts(json.loads(Path(command(f"build {options} -o built")["manifest"]).read_text("utf-8")))


def manifest_parts(stored):
    promised = ("version", "board", "settings", "build_id", "link", "cycles_per_pixel", "bitstream")
    return {"keys": keys(stored), **{key: stored[key] for key in promised}}
