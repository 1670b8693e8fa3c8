"""The bank's bit-exact model against float64, in σ: on real scenes, on hard frames, and along ten million pixels.

HYPERRX_DATA=... python -m benchmarks.arithmetic.bank [scenes] [frames] [stream]

It fails if an unflagged score is more than `LIMIT` out.
"""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from support.banks import as_radiance, hard_ground
from support.fixed_point import accuracy_set, joined_scenes

from hyperrx.describe.backgrounds import BANK
from hyperrx.describe.default import default_loading
from hyperrx.describe.settings import Conditioning, Settings
from hyperrx.describe.targets import ABSORPTION, SPECTRUM, Target
from hyperrx.golden import exact
from hyperrx.golden.scores import Status
from hyperrx.intake.quantise import quantise
from hyperrx.run.accuracy import reference_scores
from hyperrx.run.job import prepare

from ..figures import publish
from ..scenes import data_folder

LIMIT, STRETCHES = 0.01, 20
STREAM_PIXELS, STREAM_WIDTH, STREAM_BANDS = 10_000_000, 1024, 64

Case = tuple[np.ndarray, Settings, np.ndarray | None]


def dips(bands: int) -> np.ndarray:
    """For 16 targets, −0.2 in four bands of its own."""
    offsets = np.arange(bands) - np.linspace(2, bands - 2, 16).astype(int)[:, None]
    return -0.2 * ((offsets >= -2) & (offsets < 2))


def looking(samples: np.ndarray, **changes: object) -> Settings:
    """For twelve materials and four gases in `samples`, with the default loading."""
    mean, bands = samples[:200].mean(axis=(0, 1)), samples.shape[2]
    targets = [Target(f"{n}", SPECTRUM, tuple(mean * (1 + dip))) for n, dip in enumerate(dips(bands)[:12])]
    targets += [Target(f"gas {n}", ABSORPTION, tuple(dip)) for n, dip in enumerate(dips(bands)[12:])]
    loading = default_loading(max(samples.max(), -samples.min()))
    settings = Settings((BANK,), bands, measure="cem", targets=tuple(targets), signed=samples.min() < 0)
    return replace(settings, loading=loading, max_width=samples.shape[1], **changes)


def errors(samples: np.ndarray, settings: Settings, valid: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Those of the scores, with NaN where a score is flagged; and where that is for a fault."""
    scores = exact.score(samples, settings, valid)
    wrong = np.abs(scores.values - reference_scores(samples, settings, valid))
    faulty = (scores.status & Status.INVALID == 0) & (scores.status > Status.WARMING_UP)
    return np.where(scores.status == 0, wrong, np.nan), faulty


def row(name: str, cases: Iterable[Case]) -> tuple[list[object], float]:
    found = [errors(*case) for case in cases]
    worst, usual = (max(np.nanpercentile(each, rank) for each, _ in found) for rank in (100, 99))
    counted, flagged = (sum(map(np.count_nonzero, each)) for each in zip(*((a >= 0, b) for a, b in found), strict=True))
    return [name, int(counted), f"{usual:.1e}", f"{worst:.1e}", int(flagged)], worst


def scenes(**options: object) -> Iterator[Case]:
    for path in accuracy_set(data_folder()):
        mean = prepare(path).scene.mean
        shapes = dips(len(mean))
        wanted = {"targets": list(mean * (1 + shapes[:12])), "absorption": list(shapes[12:])}
        found = quantise(prepare(path, gateware=True, detector="bank", learn_every=1, **wanted, **options))
        yield found.samples, found.settings, found.valid


def frames(**changes: object) -> Iterator[Case]:
    for samples in hard_ground(160, 96, 224).values():
        yield samples, looking(samples, memory=2048, learn_every=3, **changes), None


def gases() -> Iterator[Case]:
    """The default loading of a gas in dim bands is the least that the bank is given."""
    for samples in map(as_radiance, hard_ground(160, 96, 224).values()):
        found = quantise(prepare(samples, gateware=True, detector="bank", learn_every=3, absorption=[*dips(224)[12:]]))
        yield found.samples, found.settings, found.valid


def stream() -> float:
    samples = joined_scenes(data_folder(), STREAM_PIXELS, STREAM_WIDTH, STREAM_BANDS).astype(np.int16)
    wrong, faulty = errors(samples, looking(samples, learn_every=32), None)
    usual = [np.nanpercentile(each, 99) for each in np.array_split(wrong, STRETCHES)]
    header = ["pixels", "99th percentile, second 5%", "the same, last 5%", "worst pixel", "flagged pixels"]
    figures = (f"{each:.1e}" for each in (usual[1], usual[-1], np.nanmax(wrong)))
    publish("bank.stream", header, [[wrong.size, *figures, int(faulty.sum())]])
    return float(np.nanmax(wrong))


def main(parts: list[str]) -> None:
    screened = {"front_end": "camera", "conditioning": Conditioning(saturation=65535)}
    cases = {
        "scenes": {"the accuracy set": scenes(), "the same, `--probes 0`": scenes(probes=0)},
        "frames": {
            "steps, fades and clipping": frames(),
            "the same, with `--saturation`": frames(**screened),
            "the same, for gases in bands that are 25 times as dim": gases(),
        },
    }
    rows = [row(name, each) for part in parts for name, each in cases.get(part, {}).items()]
    header = ["frames", "unflagged pixels", "99th percentile", "worst pixel", "flagged pixels"]
    publish("bank.errors", header, [cells for cells, _ in rows])
    sys.exit(bool(max([worst for _, worst in rows] + [stream() if "stream" in parts else 0]) > LIMIT))


if __name__ == "__main__":
    main(sys.argv[1:] or ["scenes", "frames", "stream"])
