"""The one description of the registers. The gateware, the host, the C header and the table all come from it."""

import struct
from dataclasses import dataclass

from ...describe.conditioning import MAX_BAD_ELEMENTS
from ...describe.errors import require
from ...describe.settings import MEASURES, Settings
from ...golden.formats import (
    ALARM_START,
    INTERVAL_BITS,
    INTERVAL_FRACTION,
    LOADING_FRACTION,
    alarm_interval,
    loading_word,
    target_words,
    vote_thresholds,
)
from .identity import build_id

MAGIC = 0x48525821  # "HRX!"
MAP_VERSION = 1


@dataclass(frozen=True)
class Field:
    name: str
    offset: int
    bits: int
    doc: str


@dataclass(frozen=True)
class Register:
    """`address` counts 32-bit words. `access` is "r", "w" or "rw". `count` is None unless this is an array."""

    name: str
    address: int
    access: str
    doc: str
    bits: int = 32
    reset: int = 0
    fields: tuple[Field, ...] = ()
    count: int | None = None

    def pack(self, **values: int) -> int:
        """The word that holds these field values."""
        offsets = {field.name: field.offset for field in self.fields}
        return sum(int(value) << offsets[name] for name, value in values.items())


def float_word(value: float) -> int:
    """The bits of the IEEE 754 single nearest to `value`."""
    in_range = value if abs(value) < 2.0**128 - 2.0**103 else value * float("inf")
    return int.from_bytes(struct.pack("<f", in_range), "little")


def _camera_registers(settings: Settings) -> list[Register]:
    bits, order = settings.words.sample, "band, then column" if settings.by_line else "column, then band"
    element = (Field("column", 0, 16, "counted from 0"), Field("band", 16, 16, "an input band, counted from 0"))
    return [
        Register("SENSOR_BITS", 32, "rw", "Bits in a sample as it arrives; the core shifts it up", bits=5, reset=bits),
        Register("SATURATION", 33, "rw", "The least sample that saturates a pixel, before the shift", bits=bits),
        Register("BAND_COUNT", 34, "w", "Starts a list of this many input bands to use; 0 uses them all"),
        Register("BAND_LIST", 35, "w", "That list's next band, counted from 0, in rising order"),
        Register("BAD_COUNT", 36, "w", f"Starts a list of this many bad elements, from 0 to {MAX_BAD_ELEMENTS}"),
        Register("BAD_LIST", 37, "w", f"That list's next element, in rising order of {order}", fields=element),
    ]


def register_map(settings: Settings) -> dict[str, Register]:
    """The registers of a core built from `settings`. Writes take effect when the next frame starts."""
    sample_bits = settings.words.sample
    never = float_word(float("inf"))
    control: tuple[Field, ...] = (
        Field("correlation", 0, 1, "0: covariance (RX); 1: correlation (R-RXD)"),
        Field("measure", 1, 2, "0: anomaly; 1: CEM; 2: ACE"),
        Field("signed", 3, 1, "samples and the target are two's complement"),
        Field("no_data", 4, 1, "a pixel with a sample equal to NO_DATA is invalid"),
    )
    if settings.has_camera:
        control += (
            Field("counted", 5, 1, "ignore tuser and tlast: WIDTH ends a line, and HEIGHT a frame"),
            Field("saturation", 6, 1, "a pixel with a sample of SATURATION or more is flagged, and not scored"),
        )
    status = (
        Field("idle", 0, 1, "no frame is open and every score has been taken"),
        Field("framing", 1, 1, "a line was short or long, or samples came outside a frame"),
        Field("setting", 2, 1, "WIDTH, LOADING, CONTROL.measure or a list is beyond this build: frames are dropped"),
    )
    command = (
        Field("end_frame", 0, 1, "end the open frame, so that its last lines are scored"),
        Field("clear", 1, 1, "clear STATUS.framing"),
    )
    registers = [
        Register("ID", 0, "r", "Identifies a hyperrx core", reset=MAGIC),
        Register("VERSION", 1, "r", "Version of this register map", reset=MAP_VERSION),
        Register("BUILD", 2, "r", "Checksum of the settings that the core was built with", reset=build_id(settings)),
        Register("STATUS", 3, "r", "State of the core", bits=3, reset=1, fields=status),
        Register("COMMAND", 4, "w", "Acts at once", bits=2, fields=command),
        Register("CONTROL", 5, "rw", "What to score", bits=control[-1].offset + control[-1].bits, fields=control),
        Register("WIDTH", 6, "rw", "Pixels in a line, from 1 to the built maximum", bits=16, reset=settings.max_width),
        Register("HEIGHT", 7, "rw", "Lines after which a frame ends; 0 when it is not known", bits=16),
        Register(
            "LOADING",
            8,
            "rw",
            f"Variance added to the diagonal, in samples squared, with {LOADING_FRACTION} fraction bits",
            bits=2 * sample_bits,
            reset=1 << max(2 * sample_bits - 12, min(LOADING_FRACTION, 2 * sample_bits - 1)),
        ),
        Register("THRESHOLD", 9, "rw", "A score above this IEEE 754 single is a detection", reset=never),
        Register("NO_DATA", 10, "rw", "The sample value that marks a pixel as no-data", bits=sample_bits),
    ]
    if settings.with_alarm_rate or settings.alarm_rate:
        doc = (
            f"Pixels for each alarm, with {INTERVAL_FRACTION} fraction bits; 0 leaves THRESHOLD alone to decide. "
            "A write forgets the scores so far"
        )
        registers.append(Register("ALARM_INTERVAL", 11, "rw", doc, bits=INTERVAL_BITS))
        doc = "The core's own threshold, an IEEE 754 single. A detection is above both this and THRESHOLD"
        registers.append(Register("ALARM_LEVEL", 12, "r", doc, reset=float_word(ALARM_START)))
    if settings.with_records or settings.records:
        output = (Field("records", 0, 1, "0: every score; 1: a record for each detected peak, and one to end a frame"),)
        registers.append(Register("OUTPUT", 13, "rw", "What to send", bits=1, fields=output))
    if settings.fuse == "vote":
        doc = "Each background votes when its score is above this IEEE 754 single"
        registers.append(Register("VOTE_THRESHOLD", 16, "rw", doc, reset=never, count=len(settings.backgrounds)))
    if settings.has_camera:
        registers += _camera_registers(settings)
    if settings.scores_targets:
        doc = "The target spectrum, after band averaging"
        registers.append(Register("TARGET", 256, "w", doc, bits=sample_bits, count=settings.bands))
    return {register.name: register for register in registers}


def register_writes(
    settings: Settings, width: int, *, height: int = 0, no_data: int | None = None, counted: bool = False
) -> dict[int, int]:
    """Word address to value, for all that must be written to run `settings` on lines of `width` pixels.

    A camera front end's two lists take many writes to one address, so they are in `list_writes`.
    """
    require(settings.has_camera or not counted, "a plain front end needs tuser and tlast: use --front-end camera")
    require(
        1 <= width <= settings.max_width,
        f"lines of {width} pixels do not fit a core built for {settings.max_width}: build it with a larger --width",
    )
    registers = register_map(settings)
    sample_mask = (1 << settings.words.sample) - 1
    values = {
        "CONTROL": [
            registers["CONTROL"].pack(
                correlation=not settings.covariance,
                measure=MEASURES.index(settings.measure),
                signed=settings.signed,
                no_data=no_data is not None,
            )
        ],
        "WIDTH": [width],
        "HEIGHT": [height if height < 1 << registers["HEIGHT"].bits else 0],
        "LOADING": [loading_word(settings)],
        "THRESHOLD": [float_word(settings.floor)],
        "NO_DATA": [(no_data or 0) & sample_mask],
    }
    if "ALARM_INTERVAL" in registers:
        values["ALARM_INTERVAL"] = [alarm_interval(settings)]
    if "OUTPUT" in registers:
        values["OUTPUT"] = [registers["OUTPUT"].pack(records=settings.records)]
    if settings.has_camera:
        level = settings.conditioning.saturation
        values["CONTROL"][0] |= registers["CONTROL"].pack(counted=counted, saturation=level is not None)
        values["SENSOR_BITS"] = [settings.words.sample - settings.shift]
        values["SATURATION"] = [(level or 0) & sample_mask]
    if settings.fuse == "vote":
        values["VOTE_THRESHOLD"] = [float_word(threshold) for threshold in vote_thresholds(settings)]
    if settings.measure != "anomaly":
        values["TARGET"] = [word & sample_mask for word in target_words(settings)]
    return {registers[name].address + index: word for name, words in values.items() for index, word in enumerate(words)}


def list_writes(settings: Settings, width: int) -> list[tuple[int, int]]:
    """The (word address, value) that load the band list and the bad elements, in order. A plain front end has none."""
    settings.require_gateware()
    if not settings.has_camera:
        return []
    registers, wanted = register_map(settings), settings.conditioning
    wanted.require_columns(width)
    elements = sorted(wanted.bad_elements, key=lambda each: each[::-1] if settings.by_line else each)
    bad = [registers["BAD_LIST"].pack(column=column, band=band) for column, band in elements]
    writes = []
    for name, entries in (("BAND", wanted.band_list), ("BAD", bad)):
        writes.append((registers[f"{name}_COUNT"].address, len(entries)))
        writes += [(registers[f"{name}_LIST"].address, entry) for entry in entries]
    return writes


def all_writes(
    settings: Settings, width: int, *, height: int = 0, no_data: int | None = None, counted: bool = False
) -> list[tuple[int, int]]:
    """`list_writes`, then `register_writes`. In that order the lists have settled when the last write is done."""
    single = register_writes(settings, width, height=height, no_data=no_data, counted=counted)
    return [*list_writes(settings, width), *single.items()]
