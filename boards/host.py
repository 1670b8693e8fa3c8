"""A programmed board, from the host: what it was built for, its registers, frames, and the self-test."""

import os
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..describe.bands import band_edges
from ..describe.conditioning import Conditioning
from ..describe.controls import float_word
from ..describe.default import default_loading
from ..describe.errors import HyperrxError, require
from ..describe.settings import Settings
from ..describe.stages import STAGES
from ..golden import exact
from ..golden.formats import LOADING_FRACTION, formats, loading_limit
from ..golden.scores import Scores, Status, Training
from ..hdl.bank.example import with_example_targets
from ..hdl.bus.registers import all_writes
from ..hdl.payloads import (
    marked_samples,
    pixel_beats,
    record_words,
    score_field,
    score_words,
    unpack_records,
    unpack_scores,
)
from ..hdl.timing import frame_cycles
from .channels.channel import StallError
from .channels.discovery import find_port
from .channels.serial import SerialChannel
from .channels.udp import UdpChannel
from .channels.wire import SerialWire, UdpWire, Wire
from .link import protocol, selftest
from .link.protocol import BAUD, COMMAND, FAST_BAUD, READABLE, SCORE_BYTES, Code, Feature, encode_command
from .link.uart import MIN_CLOCK_MHZ

#: A board that makes no progress for this many timeouts, beyond the time that its work could take, has stalled.
PATIENCE = 50
#: Bits that the leverage keeps for each band, at the least loading.
LEVERAGE_BITS = 5
#: Fields of a build that change no score. The host sends a frame in the form that the board has.
ROOM = ("with_keep", "with_layers", "most_targets", "least_learn_every", "only_filters")
ADAPTED = ("input_bands", "max_width", "interleave", "front_end", *ROOM)
REBUILD = "build its bitstream again with this hyperrx"
#: A frame is prepared and sent in blocks of about this many samples.
BLOCK_SAMPLES = 1 << 18

Progress = Callable[[int], object]


class Lines(NamedTuple):
    """A frame that need not be in memory: `blocks` gives some lines × columns × bands at a time, with their mask."""

    rows: int
    columns: int
    blocks: Iterable[tuple[NDArray[np.integer], NDArray[np.bool_] | None]]
    #: The frame that the board learns first, for `Settings.keep`.
    training: Training | None = None


class SelfTestResult(NamedTuple):
    rows: int
    columns: int
    crc: int
    expected_crc: int
    cycles: int
    expected_cycles: int

    @property
    def passed(self) -> bool:
        return self.crc == self.expected_crc and self.cycles == self.expected_cycles


def least_loading(settings: Settings) -> float:
    """The loading, in samples squared, below which short words round a pixel's leverage δ q to a few bits."""
    pixels = settings.memory if any(each.grows or each.is_bank for each in settings.backgrounds) else 1
    steps = pixels * 2.0 ** (LEVERAGE_BITS + LOADING_FRACTION - formats(settings.words).leverage_fraction)
    return max(1, min(steps, loading_limit(settings) // 4)) / 2**LOADING_FRACTION


def open_wire(port: str | os.PathLike[str] | None) -> Wire:
    """A serial port or `udp://HOST[:PORT]`. With None, the serial port of the one board that is plugged in."""
    name = find_port() if port is None else os.fspath(port)
    require(not name.startswith("sim:"), f"{name} has to be compiled first: open it with hyperrx.connect")
    return UdpWire(name.removeprefix("udp://").removesuffix("/")) if name.startswith("udp://") else SerialWire(name)


def require_baud(baud: int) -> None:
    require(baud in (BAUD, FAST_BAUD), f"a board cannot run at {baud} baud: give {BAUD} or {FAST_BAUD}")


class Link:
    """Opens `port`, resets the board and asks what it was built for. Use it as a context manager.

    `port` is as for `open_wire`. A serial line goes on at `baud`, if the board and the line can.
    """

    def __init__(
        self, port: str | os.PathLike[str] | Wire | None = None, *, timeout: float = 0.1, baud: int = FAST_BAUD
    ) -> None:
        require_baud(baud)
        self.wire = port if isinstance(port, Wire) else open_wire(port)
        self._channel = UdpChannel(self.wire, timeout) if self.wire.has_datagrams else SerialChannel(self.wire, timeout)
        try:
            self.reset()
            features = self._ask(_reads("features"), 1)[0]
            if isinstance(self._channel, SerialChannel) and baud != BAUD and features & Feature.FAST_BAUD:
                self._channel.set_baud(baud)
            #: What the board was built for, with the run-time settings at their defaults.
            self.settings = self._identify()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.wire.close()

    @property
    def retries(self) -> int:
        """Requests that had to be sent again, because they or their replies were lost or damaged."""
        return self._channel.retries

    @property
    def baud(self) -> int | None:
        """The serial line's rate, which falls if the faster one fails. None on Ethernet."""
        return self._channel.baud if isinstance(self._channel, SerialChannel) else None

    def reset(self) -> None:
        """Reset the core, and drop whatever is on its way."""
        self._channel.reset()

    def read(self, address: int) -> int:
        """The register at a word address."""
        require(not protocol.is_lean(self.settings), "an iCE40's link has no room to read registers: use an ECP5 board")
        return int.from_bytes(self._ask(_reads("register", address), 4), "little")

    def write(self, words: Mapping[int, int]) -> None:
        """Write values to word addresses."""
        self._ask(_writes(words.items()), 0)

    def score(
        self,
        samples: NDArray[np.integer],
        settings: Settings,
        valid: NDArray[np.bool_] | None = None,
        *,
        progress: Progress = lambda pixels: None,
        training: Training | None = None,
    ) -> Scores:
        """The board's scores for one frame of rows × columns × `settings.input_bands`. They are `exact.score`'s.

        Where the board was built for another number of input bands, or lacks the camera front end that
        `settings.conditioning` needs, the host conditions and averages the samples. `training` is for `settings.keep`.
        """
        return self.score_lines(_whole(samples, valid)._replace(training=training), settings, progress=progress)

    def score_lines(self, lines: Lines, settings: Settings, *, progress: Progress = lambda pixels: None) -> Scores:
        """As `score`, for a frame of any size. Only its scores are held."""
        settings, saturated = settings.with_scores(), list[NDArray[np.bool_]]()
        beats = pixel_beats(settings)
        count = lines.rows * lines.columns * beats * SCORE_BYTES
        received = self._frames(lines, settings, count, lambda sent: progress(sent // beats), saturated)
        payloads = _payloads(received).reshape(lines.rows, -1)
        scores = unpack_scores(payloads, beats)
        require(np.array_equal(payloads, score_words(scores)), f"the board's scores are out of step: {REBUILD}")
        if saturated:
            scores.status[np.concatenate(saturated)] |= np.uint8(Status.SATURATED)
        if protocol.is_lean(self.settings):
            threshold = np.uint32(float_word(settings.threshold)).view(np.float32)
            return replace(scores, detected=(scores.values > threshold) & (scores.status & Status.INVALID == 0))
        return scores

    def records(
        self, samples: NDArray[np.integer], settings: Settings, valid: NDArray[np.bool_] | None = None
    ) -> NDArray[np.void]:
        """As `score`, but the board sends only records: of objects with `settings.objects`, and else of peaks."""
        return self.record_lines(_whole(samples, valid), settings)

    def record_lines(self, lines: Lines, settings: Settings) -> NDArray[np.void]:
        """As `records`, for a frame of any size."""
        settings = replace(settings, records=not settings.objects)
        payloads = _payloads(self._frames(lines, settings, None, lambda pixels: None, []))
        records = unpack_records(payloads)
        require(np.array_equal(payloads, record_words(records)), f"the board's records are out of step: {REBUILD}")
        return records

    def _frames(
        self, lines: Lines, settings: Settings, count: int | None, progress: Progress, saturated: list[Any]
    ) -> bytearray:
        """Reset the core, and send it any training and then the frame, as `_frame` does."""
        self.check(settings)
        self.reset()
        if training := _whole(*lines.training) if settings.keep and lines.training else None:
            dropped = training.rows * training.columns * SCORE_BYTES
            self._frame(training, settings.while_training(), dropped, lambda pixels: None, [])
        return self._frame(lines, settings, count, progress, saturated, tables=not training)

    def _frame(
        self,
        lines: Lines,
        settings: Settings,
        count: int | None,
        progress: Progress,
        saturated: list[NDArray[np.bool_]],
        tables: bool = True,
    ) -> bytearray:
        """Set the registers, and the `tables` unless the core has them, and send a frame. `count` is as for `_run`.

        Where the host screens the pixels in the board's place, it adds each block's saturated ones to `saturated`.
        """
        built = self.settings
        beyond_it = settings.conditioning != Conditioning() and not built.has_camera
        host_averages = beyond_it or settings.input_bands != built.input_bands
        require(
            not (host_averages and built.name_objects),
            f"the board's bank takes {built.input_bands} bands as the camera gives them, not {settings.input_bands}: "
            "build it for this cube, with --input-bands and --front-end camera",
        )
        sent = replace(settings, conditioning=Conditioning()) if host_averages else settings
        sent = replace(sent, **{name: getattr(built, name) for name in ADAPTED})
        group_sizes = np.diff(band_edges(built.input_bands, built.bands))

        def parts() -> Iterator[bytes]:
            row = 0
            for samples, valid, first, end in _blocks(lines):
                self.wire.begin(f"line {row + 1} of {lines.rows}")
                row += len(samples)
                if host_averages:
                    marked_samples(samples, settings, valid)  # refuses samples that the average would hide
                    valid, screened = exact.screened(samples, settings, valid)
                    saturated.append(screened)
                    samples = np.repeat(exact.average(samples, settings), group_sizes, axis=2)
                values, marks = marked_samples(samples, sent, valid, first=first, end=end)
                yield self._channel.samples(values, marks, protocol.sample_bytes(built))

        writes = self._channel.commands(_writes(all_writes(sent, lines.columns, tables=tables)))
        return self._run(
            chain([writes], parts()),
            count,
            cache(
                lambda: frame_cycles(
                    replace(built, learn_every=settings.learn_every), min(lines.rows, 128), lines.columns
                )
            ),
            lambda received: progress(received // SCORE_BYTES),
        )

    def check(self, settings: Settings) -> None:
        """Refuse `settings` if this board would give other scores than theirs. It may differ in what is `ADAPTED`."""
        built = self.settings
        wanted = settings.built()
        learns = built.with_bank and not (built.only_filters or wanted.only_filters)
        for name in (
            "backgrounds",
            "bands",
            "fuse",
            "memory",
            "words",
            "datapath",
            "cut_windows",
            *["probes"] * learns,
        ):
            has, needs = getattr(built, name), getattr(wanted, name)
            if name == "backgrounds":
                has, needs = (" and ".join(map(str, each)) for each in (has, needs))
            require(has == needs, f"the board was built with {name} {has}, not {needs}: build it for this setting")
        for stage in STAGES:
            has, needs, flag = (
                stage in built.build.stages(),
                stage in settings.detector.stages(),
                stage.option.replace("_", "-"),
            )
            require(has or not needs, f"the board was built without --{flag}: build it with that, or drop it here")
            require(needs or not has or bool(stage.spare), f"the board was built with --{flag}: give that here too")
        require(
            not (settings.alarm_rate and protocol.is_lean(built)),
            "an iCE40's link carries no detection bit: drop --alarm-rate, or use an ECP5 board",
        )
        require(
            settings.measure == "anomaly" or built.scores_targets or built.has_bank,
            "the board was built without target detection: build it with --target, or drop that here",
        )
        require(built.with_keep or not settings.keep, "the board starts each frame afresh: build it with --hold")
        require(built.with_layers or not settings.layers, "the board sends no amounts: build it with --amounts")
        replace(settings, **{name: getattr(built, name) for name in ROOM}).require_gateware()

    def self_test(self) -> SelfTestResult:
        """Let the board's own generator drive the core at full rate, and work out what it should give."""
        built = self.settings
        settings = replace(
            built,
            loading=max(default_loading(1 << built.words.sample), least_loading(built)),
            threshold=built.threshold if protocol.is_lean(built) else built.bands,
            vote_thresholds=(built.bands,) * len(built.backgrounds),
        )
        rows, columns = selftest.frame_size(built)
        settings = with_example_targets(settings, columns) if built.with_bank else settings
        cycles = frame_cycles(settings, rows, columns)
        self.reset()
        self.wire.begin("the self-test", cycles)
        start = [encode_command(Code.SELF_TEST)]
        commands = chain(_writes(all_writes(settings, columns)), start, _reads("crc"), _reads("cycles"))
        crc, counted = np.frombuffer(self._ask(commands, 8, cycles), "<u4").tolist()
        expected = score_words(exact.score(selftest.frame(built), settings))
        return SelfTestResult(
            rows, columns, crc, selftest.SCORE_CRC.compute(expected.ravel().tolist()), counted, cycles % (1 << 32)
        )

    def _identify(self) -> Settings:
        def text(start: int, count: int) -> bytes:
            reads = chain.from_iterable(_reads("description", start + at) for at in range(count))
            return bytes(self._ask(reads, count))

        length = int.from_bytes(text(0, 2), "little")
        description = text(2, min(length, protocol.BUFFER - 2))
        try:
            return protocol.described(description)
        except (zlib.error, ValueError, TypeError, KeyError):
            raise HyperrxError(f"the board was built by another version of hyperrx: {REBUILD}") from None

    def _ask(self, commands: Iterable[bytes], count: int, cycles: int = 0) -> bytearray:
        return self._run([self._channel.commands(commands)], count, lambda: cycles)

    def _run(
        self,
        parts: Iterable[bytes],
        count: int | None,
        cycles: Callable[[], int],
        progress: Progress = lambda count: None,
    ) -> bytearray:
        """Send `parts` of the stream, and collect `count` bytes of results, or with None a frame's records.

        The core may be silent for `cycles()`. That can take seconds to work out, so it is asked only after a silence.
        """
        results = bytearray()

        def collect(news: bytes) -> bool:
            results.extend(news)
            if news:
                progress(len(results))
            return _ends_records(results) if count is None else len(results) >= count

        def too_long(seconds: float) -> bool:
            beyond = seconds - PATIENCE * self._channel.timeout
            return beyond > 0 and beyond > cycles() / (MIN_CLOCK_MHZ * 1e6)

        try:
            self._channel.transfer(parts, collect, too_long)
        except StallError:
            raise HyperrxError(
                f"the board stalled after {len(results)} of {count or 'its'} bytes: load its bitstream again"
            ) from None
        require(count in (None, len(results)), f"the board gave {len(results)} bytes in place of {count}: {REBUILD}")
        return results


def _whole(samples: NDArray[np.integer], valid: NDArray[np.bool_] | None) -> Lines:
    shape = np.shape(samples)
    require(len(shape) == 3 and 0 not in shape, f"samples of shape {shape}: give rows × columns × bands")
    return Lines(shape[0], shape[1], [(samples, valid)])


def _blocks(lines: Lines) -> Iterator[tuple[NDArray[np.integer], NDArray[np.bool_], bool, bool]]:
    """Blocks of `BLOCK_SAMPLES` or one line, each with its mask, and whether it begins the frame and ends it."""
    row = 0
    for block, mask in lines.blocks:
        block = np.asarray(block)
        mask = np.ones(block.shape[:2], bool) if mask is None else np.asarray(mask, bool)
        require(mask.shape == block.shape[:2], f"a mask of shape {mask.shape}: give {block.shape[:2]}")
        require(
            block.ndim == 3 and block.shape[1] == lines.columns and row + len(block) <= lines.rows,
            f"lines of shape {block.shape} from row {row} on do not fit a frame of {lines.rows} × {lines.columns}",
        )
        step = max(1, BLOCK_SAMPLES // max(1, block[:1].size))
        for start in range(0, len(block), step):
            part = block[start : start + step]
            yield part, mask[start : start + step], row == 0, row + len(part) == lines.rows
            row += len(part)
    require(row == lines.rows > 0, f"the frame ended after {row} of its {lines.rows} lines: give them all")


def _payloads(received: bytes | bytearray) -> NDArray[np.int64]:
    """Those of the score stream."""
    words = np.zeros((len(received) // SCORE_BYTES, 8), np.uint8)
    words[:, :SCORE_BYTES] = np.frombuffer(received, np.uint8).reshape(-1, SCORE_BYTES)
    return words.view("<i8").ravel()


def _ends_records(received: bytearray) -> bool:
    whole = len(received) > 0 and len(received) % SCORE_BYTES == 0
    return whole and bool(score_field(_payloads(bytes(received[-SCORE_BYTES:])), "last").all())


def _require_address(address: int) -> None:
    require(0 <= address < 1 << COMMAND["argument"].width, f"there is no register at {address}: see the register table")


def _reads(name: str, address: int = 0) -> list[bytes]:
    _require_address(address)
    field = READABLE[name]
    return [encode_command(Code.READ, address, field.offset // 8 + byte) for byte in range(field.width // 8)]


def _writes(words: Collection[tuple[int, int]]) -> list[bytes]:
    for address, value in words:
        _require_address(address)
        require(0 <= value < 1 << 32, f"a register cannot hold {value}: give a 32-bit word")
    return [encode_command(Code.WRITE, address) + value.to_bytes(4, "little") for address, value in words]
