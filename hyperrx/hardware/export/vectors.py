"""A small frame for the exported core, with the bit-exact model's answer."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...describe.settings import Settings
from ...golden import exact
from ...golden.formats import sensor_range
from ...golden.scores import Scores
from ...hdl.bank.example import warm_rows, with_example_targets
from ...hdl.bus.axi import SCORE_DATA, sample_data_bits
from ...hdl.bus.registers import all_writes
from ...hdl.dma.registers import BEAT_BYTES, DMA_REGISTERS
from ...hdl.payloads import score_field, score_words
from ...hdl.ports import record_bytes
from ...hdl.timing import frame_cycles

#: Beats in a packet of the vectors for DMA, each way: so few that even their small frame takes several.
PACKET_BEATS = 14


@dataclass(frozen=True)
class Vectors:
    """Register writes as {byte offset, value}, and the beats of each stream as {tuser, tlast, tdata}.

    For DMA there is no `tuser`, and `tlast` ends a packet.
    """

    rows: int
    columns: int
    registers: list[int]
    samples: list[int]
    scores: list[int]
    #: From the first sample to the last score.
    cycles: int


def _beats(lines: NDArray[np.integer], bits: int) -> list[int]:
    length = lines.shape[1]
    return [(at == 0) << bits + 1 | (at % length == length - 1) << bits | int(x) for at, x in enumerate(lines.flat)]


def sample_beats(samples: NDArray[np.integer], settings: Settings) -> list[int]:
    """A frame of rows × columns × input bands, as `s_axis` takes it."""
    ordered = samples.transpose(0, 2, 1) if settings.by_line else samples
    lines = ordered.reshape(len(samples), -1).astype(np.int64) & (1 << settings.words.sample) - 1
    return _beats(lines, sample_data_bits(settings))


def score_beats(scores: Scores) -> list[int]:
    """A frame of scores, as `m_axis` gives it."""
    payloads = score_words(scores)
    fields = [score_field(payloads, name) << SCORE_DATA[name].offset for name in ("value", "status", "detected")]
    return _beats(np.sum(fields, axis=0), SCORE_DATA.size)


def record_beats(records: NDArray[np.void]) -> list[int]:
    """A frame's records, as `m_axis` gives them."""
    return _beats(np.frombuffer(records.tobytes(), "<u8")[None], SCORE_DATA.size)


def _packets(beats: list[int], bits: int, size: int = PACKET_BEATS) -> list[int]:
    """The same data in packets of `size` beats."""
    ends = (count % size == 0 or count == len(beats) for count in range(1, len(beats) + 1))
    return [last << bits | beat % (1 << bits) for last, beat in zip(ends, beats, strict=True)]


def _dma_writes() -> list[tuple[int, int]]:
    frame = DMA_REGISTERS["IRQ_ENABLE"].pack(frame=1)
    values = {"PACKET_BYTES": PACKET_BEATS * BEAT_BYTES, "PACKET_TIMEOUT": 0, "IRQ_ENABLE": frame}
    return [(DMA_REGISTERS[name].address, value) for name, value in values.items()]


def make_vectors(settings: Settings, *, dma: bool = False) -> Vectors:
    """Noise with one odd pixel, a little larger than every window. What `settings` leave open is taken from it."""
    rows = max(3, settings.detector.reach.side, math.isqrt(settings.detector.reach.run)) + 1
    columns = min(settings.max_width, rows + 2)
    if settings.with_bank:  # it warms up soonest on lines that fill its room, and its targets are the host's to give
        columns = min(settings.max_width, max(columns, 2 * math.isqrt(settings.bands)))
        rows = max(rows, 2 + warm_rows(settings, columns))
        settings = replace(with_example_targets(settings, columns), keep=False, hold=False)
    bad = tuple(each for each in settings.conditioning.bad_elements if each[0] < columns)
    settings = replace(settings, conditioning=replace(settings.conditioning, bad_elements=bad))
    low, high = sensor_range(settings)
    quarter = (high - low + 1) // 4
    random = np.random.default_rng(0)
    samples = random.integers(low + quarter, low + 2 * quarter, (rows, columns, settings.input_bands))
    samples[-2, columns // 2] = random.integers(low, high, settings.input_bands)

    if settings.measure != "anomaly" and not any(settings.target or settings.targets):
        settings = replace(settings, target=tuple(exact.average(samples, settings)[-2, columns // 2].tolist()))

    def median(of: Settings) -> float:
        return float(np.median(exact.score(samples, of).values))

    if settings.fuse == "vote" and not settings.vote_thresholds:
        alone = [replace(settings, backgrounds=(each,), fuse="max") for each in settings.backgrounds]
        settings = replace(settings, vote_thresholds=tuple(map(median, alone)))
    # An alarm rate takes some hundred pixels to find the scores, and this frame may have fewer.
    settings = replace(settings, alarm_rate=0.0, with_alarm_rate=settings.built().with_alarm_rate)
    if settings.threshold == math.inf:
        settings = replace(settings, threshold=median(settings))
    scores = exact.score(samples, settings)
    writes = all_writes(settings, columns, height=rows)
    sent = sample_beats(samples, settings)
    due = record_beats(exact.packets(scores, settings)) if settings.sends_packets else score_beats(scores)
    if dma:
        writes += _dma_writes()
        whole_records = PACKET_BEATS - PACKET_BEATS % (record_bytes(settings.build) // BEAT_BYTES)
        sent, due = _packets(sent, sample_data_bits(settings)), _packets(due, SCORE_DATA.size, whole_records)
    registers = [4 * address << 32 | value for address, value in writes]
    return Vectors(rows, columns, registers, sent, due, frame_cycles(settings, rows, columns))
