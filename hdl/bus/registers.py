"""The map of a core's registers. The gateware, the host, the C header and the manual's table all come from it."""

from ...describe.bank import busiest
from ...describe.conditioning import MAX_BAD_ELEMENTS
from ...describe.controls import Field, Register, float_word
from ...describe.detector import Build
from ...describe.errors import require
from ...describe.rules import MEASURES
from ...describe.settings import Settings
from ...golden.formats import LOADING_FRACTION, loading_word, target_words, vote_thresholds
from .targets import table_words

MAGIC = 0x48525821  # "HRX!"
MAP_VERSION = 1
#: What is too long for a register. A table's number is its place here. A list's word 0 is its length.
TABLES = ("target", "bands", "bad_elements", "targets")
INDEX_BITS = 16
#: An entry of `bad_elements`.
ELEMENT = (Field("column", 0, 16, "counted from 0"), Field("band", 16, 16, "an input band, counted from 0"))
_TABLE_PORT = (
    Register(
        "TABLE_SELECT",
        40,
        "rw",
        "The table to write, from its word 0: " + ", ".join(f"{number} {name}" for number, name in enumerate(TABLES)),
        (len(TABLES) - 1).bit_length(),
    ),
    Register("TABLE_INDEX", 41, "w", "Goes to another of its words. A list must be written in order", INDEX_BITS),
    Register("TABLE_DATA", 42, "w", "Writes that word, and goes on to the next. Word 0 of a list is its length"),
)


def _camera_registers(build: Build) -> list[Register]:
    bits, order = build.words.sample, "band, then column" if build.by_line else "column, then band"
    return [
        Register("SENSOR_BITS", 32, "rw", "Bits in a sample as it arrives; the core shifts it up", bits=5, reset=bits),
        Register("SATURATION", 33, "rw", "The least sample that saturates a pixel, before the shift", bits=bits),
        Register(
            "BAND_COUNT", 34, "w", "Starts a list of this many input bands to use; 0 uses them all", table="bands"
        ),
        Register("BAND_LIST", 35, "w", "That list's next band, counted from 0, in rising order", table="bands"),
        Register(
            "BAD_COUNT",
            36,
            "w",
            f"Starts a list of this many bad elements, from 0 to {MAX_BAD_ELEMENTS}",
            table="bad_elements",
        ),
        Register(
            "BAD_LIST",
            37,
            "w",
            f"That list's next element, in rising order of {order}",
            fields=ELEMENT,
            table="bad_elements",
        ),
    ]


def register_map(build: Build | Settings) -> dict[str, Register]:
    """The registers of a core built so. Writes take effect when the next frame starts."""
    build = build.build if isinstance(build, Settings) else build
    sample_bits = build.words.sample
    never = float_word(float("inf"))
    control: tuple[Field, ...] = (
        Field("correlation", 0, 1, "0: covariance (RX); 1: correlation (R-RXD)"),
        Field("measure", 1, 2, "0: anomaly; 1: CEM; 2: ACE"),
        Field("signed", 3, 1, "samples and the target are two's complement"),
        Field("no_data", 4, 1, "a pixel with a sample equal to NO_DATA is invalid"),
    )
    if build.has_camera:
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
        Register("BUILD", 2, "r", "Checksum of the settings that the core was built with", reset=build.checksum),
        Register("STATUS", 3, "r", "State of the core", bits=3, reset=1, fields=status),
        Register("COMMAND", 4, "w", "Acts at once", bits=2, fields=command),
        Register("CONTROL", 5, "rw", "What to score", bits=control[-1].offset + control[-1].bits, fields=control),
        Register("WIDTH", 6, "rw", "Pixels in a line, from 1 to the built maximum", bits=16, reset=build.max_width),
        Register("HEIGHT", 7, "rw", "Lines after which a frame ends; 0 when it is not known", bits=16),
        Register(
            "LOADING",
            8,
            "rw",
            f"Variance added to the diagonal, in samples squared, with {LOADING_FRACTION} fraction bits",
            bits=2 * sample_bits,
            reset=1 << max(2 * sample_bits - 12, min(LOADING_FRACTION, 2 * sample_bits - 1)),
            fraction=LOADING_FRACTION,
        ),
        Register("THRESHOLD", 9, "rw", "A score above this IEEE 754 single is a detection", reset=never, fraction=None),
        Register("NO_DATA", 10, "rw", "The sample value that marks a pixel as no-data", bits=sample_bits),
    ]
    registers += build.registers
    if build.outputs[0].fuse == "vote":
        doc = "Each background votes when its score is above this IEEE 754 single"
        registers.append(
            Register("VOTE_THRESHOLD", 16, "rw", doc, reset=never, count=len(build.backgrounds), fraction=None)
        )
    if build.has_camera:
        registers += _camera_registers(build)
    if build.has_camera or build.scores_targets or build.bank:
        registers += _TABLE_PORT
    if build.scores_targets:
        doc = "The target spectrum, after band averaging"
        registers.append(Register("TARGET", 256, "w", doc, bits=sample_bits, count=build.bands, table="target"))
    return {register.name: register for register in registers}


def table_addresses(registers: dict[str, Register], table: str) -> list[int]:
    """The table's own addresses, which the first releases had in place of the port. The last takes all later words."""
    return [each.address + at for each in registers.values() if each.table == table for at in range(each.count or 1)]


def _values(settings: Settings, width: int, height: int, no_data: int | None, counted: bool) -> dict[str, list[int]]:
    """The words for each register and table, in the order of writing. So the lists have settled by the last write."""
    registers, controls, mask = register_map(settings), settings.controls, (1 << settings.words.sample) - 1
    wanted, values = controls.conditioning, dict[str, list[int]]()
    control = {
        "correlation": not settings.covariance,
        "measure": MEASURES.index(controls.measure) * (not controls.targets),
    }
    control |= {"signed": controls.signed, "no_data": no_data is not None}
    if settings.has_camera:
        wanted.require_columns(width)
        control |= {"counted": counted, "saturation": wanted.saturation is not None}
        elements = sorted(wanted.bad_elements, key=lambda each: each[::-1] if settings.by_line else each)
        bad = [registers["BAD_LIST"].pack(column=column, band=band) for column, band in elements]
        values |= {"bands": [len(wanted.band_list), *wanted.band_list], "bad_elements": [len(bad), *bad]}
    values |= {
        "CONTROL": [registers["CONTROL"].pack(**control)],
        "WIDTH": [width],
        "HEIGHT": [height if height < 1 << registers["HEIGHT"].bits else 0],
        "LOADING": [loading_word(settings)],
        "THRESHOLD": [float_word(settings.floor)],
        "NO_DATA": [(no_data or 0) & mask],
        **{name: [each.word(controls)] for name, each in registers.items() if each.word},
    }
    if settings.has_camera:
        values |= {
            "SENSOR_BITS": [settings.words.sample - settings.shift],
            "SATURATION": [(wanted.saturation or 0) & mask],
        }
    if settings.fuse == "vote":
        values["VOTE_THRESHOLD"] = [float_word(threshold) for threshold in vote_thresholds(settings)]
    if settings.with_bank:
        values["targets"] = table_words(settings.bank_alone())
    elif controls.measure != "anomaly":
        values["target"] = [word & mask for word in target_words(settings)]
    return values


def all_writes(
    settings: Settings,
    width: int,
    *,
    height: int = 0,
    no_data: int | None = None,
    counted: bool = False,
    indirect: bool = False,
    tables: bool = True,
) -> list[tuple[int, int]]:
    """The (word address, value) to write, in order, to run `settings` on lines of `width` pixels.

    Tables go to their own addresses, which a core of any release has, or if `indirect` through the table port.
    Without `tables` they are left as they are.
    """
    settings.require_gateware()
    require(settings.has_camera or not counted, "a plain front end needs tuser and tlast: use --front-end camera")
    require(
        1 <= width <= settings.max_width,
        f"lines of {width} pixels do not fit a core built for {settings.max_width}: build it with a larger --width",
    )
    if (bank := settings.build.bank) and bank.learns and not settings.hold:
        least = busiest(settings, width)
        require(
            settings.learn_every >= least,
            f"the core has room to learn one pixel in {least} of these lines, not in {settings.learn_every}: "
            "raise --learn-every, or build it with that",
        )
    registers, writes = register_map(settings), []
    for name, words in _values(settings, width, height, no_data, counted).items():
        if name in registers:
            addresses = [registers[name].address + at for at in range(len(words))]
        elif not tables:
            continue
        elif indirect or not table_addresses(registers, name):
            writes.append((registers["TABLE_SELECT"].address, TABLES.index(name)))
            addresses = [registers["TABLE_DATA"].address]
        else:
            addresses = table_addresses(registers, name)
        writes += [(addresses[min(at, len(addresses) - 1)], word) for at, word in enumerate(words)]
    return writes
