"""The cube that a background learns before the scored one: `--train`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..describe.errors import HyperrxError, require
from ..describe.settings import Settings
from ..describe.targets import FILTER
from ..files.messages import listing
from ..golden.bank.sampling import sampled
from ..golden.restarts import warm_up
from ..options.table import Options
from .reduction import averaging
from .scene import Scene, is_path, load_scene
from .survey import survey

#: Two cubes are of one camera if no band's centres lie farther apart than this share of the usual step between bands.
SAME_BAND = 0.5


def load_training(options: Options, axes: Any = None, raw: Any = None) -> Scene | None:
    """It takes the same way in as the scored cube. `axes` and `raw` are that cube's."""
    if "train" not in options:
        return None
    require("components" not in options, "--components differ from cube to cube: drop them, or --train")
    source = options["train"]
    try:
        return load_scene(source, options, axes=axes, raw=raw if is_path(source) else None, with_truth=False)
    except HyperrxError as error:
        raise HyperrxError(f"--train: {error}") from None


def match_bands(training: Scene, file_bands: int, numbers: list[int], wavelengths: Any, cleared: np.ndarray) -> None:
    """Give it the bands of the scored cube: `numbers` among `file_bands`, of which those that are `cleared` are 0."""
    own, remedy = training.numbers or [], "train on a cube of the same camera"
    count = training.cube.file_bands
    require(count == file_bands, f"the training cube has {count} bands and the scored one {file_bands}: {remedy}")
    lacking = sorted(set(numbers) - set(own))
    require(
        not lacking, f"band {listing(map(str, lacking))} of the training cube is bad or empty: drop it with --band-list"
    )
    if wavelengths is not None and training.cube.wavelengths is not None and len(numbers) > 1:
        centres = training.cube.centres(numbers)
        apart = np.abs(centres - wavelengths).max()
        require(
            apart <= SAME_BAND * np.median(np.abs(np.diff(np.sort(wavelengths)))),
            f"the training cube's bands lie up to {apart:.3g} nm from the scored one's: {remedy}",
        )
    places = [own.index(each) for each in numbers]
    training.reduce(lambda block: np.where(cleared, 0, block[..., places]), len(places))
    training.survey = replace(survey(training.blocks, training.shape), notes=())


def learning_advice(scene: Scene, settings: Settings, share: float = 1) -> str:
    """What to do if this `share` of a scene's lines is too little to warm the background up. Else empty."""
    if settings.targets and all(each.kind == FILTER for each in settings.targets):
        return ""
    lines, needed = (
        [line for _, valid in scene.blocks() for line in valid][: round(share * scene.shape[0])],
        warm_up(settings.bands) + 1,
    )

    def learnt(every: int) -> int:
        return sum(int(line[sampled(row, every)].sum()) for row, line in enumerate(lines))

    every = settings.learn_every if settings.has_bank else 1
    if learnt(every) >= needed:
        return ""
    enough = next((each for each in range(min(every, learnt(1) // needed), 0, -1) if learnt(each) >= needed), 0)
    remedy = f"use --learn-every {enough}" if enough else "use fewer --bands, or --train on a larger cube"
    remedy = "even --learn-every 1 is too few, so " * (every > 1 and not enough) + remedy
    return f"gives {learnt(every)} pixels to learn from, and {settings.bands} bands need {needed}: {remedy}"


def trained_on(training: Scene | None, settings: Settings) -> Callable[[], Iterable[tuple[np.ndarray, np.ndarray]]]:
    """Starts a pass over its averaged lines. It must be large enough to leave no score warming up."""
    if training is None:
        return tuple
    settings = settings.bank_alone()
    advice = learning_advice(training, settings)
    require(not advice, f"the training cube {advice}")
    return training.mapped(averaging(training.bands, settings.bands))
