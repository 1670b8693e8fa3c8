"""What is scored, and what is built. `Settings` lowers to these two, and to its `Controls`.

samples ─► conditioning ─► branches, each with a score for each of its backgrounds ─► outputs
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from .backgrounds import BANK, Background
from .controls import Register
from .learning import AMOUNTS, LEARNING, learn_every_register
from .stages import Gives, Stage
from .words import Words


class Branch(NamedTuple):
    """The backgrounds that one datapath scores, by their `numbers` in the detector, and the bands that it is given."""

    #: Empty for those that have no gateware.
    datapath: str
    bands: int
    #: None for a bank that stands beside the backgrounds. Its scores go to the stage `NAMING`.
    numbers: tuple[int, ...]


class Output(NamedTuple):
    """A stream that a detector gives: the scores of some backgrounds, fused, or an earlier output, after its `tail`."""

    name: str
    #: The numbers of those backgrounds, or the name of that output.
    source: tuple[int, ...] | str
    tail: tuple[Stage, ...]
    fuse: str = ""


class Reach(NamedTuple):
    """How far from a pixel a detector looks."""

    #: The side of its largest square window.
    side: int
    #: The length of its longest run of earlier pixels.
    run: int
    #: Lines below the pixel that its backgrounds need, and those that its stages add.
    ahead: int
    tail: int

    def lines(self, columns: int) -> int:
        """No background holds a pixel that is more lines than this from the one under test, even at a border."""
        return max(self.side, -(-self.run // columns))


@dataclass(frozen=True)
class Detector:
    input_bands: int
    bands: int
    backgrounds: tuple[Background, ...]
    memory: int
    cut_windows: int
    #: In the order of `kinds.DATAPATHS`.
    branches: tuple[Branch, ...]
    #: The first is "scores". A frame leaves a core as the last that is in use.
    outputs: tuple[Output, ...]
    #: The most targets that its scores tell apart, by their low bits. 0 without a bank.
    classes: int = field(default=0, kw_only=True)

    def stages(self, *gives: Gives) -> tuple[Stage, ...]:
        """Those of all its outputs, in order, or only those that give one of `gives`."""
        return tuple(stage for each in self.outputs for stage in each.tail if not gives or stage.gives in gives)

    @property
    def reach(self) -> Reach:
        return Reach(
            side=max(0 if each.is_array else each.outer for each in self.backgrounds),
            run=max(each.outer if each.is_array else 0 for each in self.backgrounds),
            ahead=max(each.lines_ahead for each in self.backgrounds),
            tail=sum(stage.lines for stage in self.stages()),
        )


class BankSizes(NamedTuple):
    """What a core's filter bank has room for."""

    #: The most targets.
    slots: int
    #: 0 if it takes only fixed filters.
    probes: int
    #: It can learn one pixel in this many of its longest line. 0 if it takes only fixed filters.
    learn_every: int
    #: Whether it can send the amounts.
    layers: bool

    @property
    def learns(self) -> bool:
        return self.learn_every > 0


@dataclass(frozen=True)
class Build(Detector):
    """All that shapes the gateware, which sees nothing else. It has every stage that the `Controls` may put to use."""

    words: Words
    lanes: int
    max_width: int
    #: Whether it can be switched to CEM and ACE.
    scores_targets: bool
    tile: int
    by_line: bool
    has_camera: bool
    #: The BUILD register.
    checksum: int
    #: Whether `causal` or the bank can keep its background from frame to frame, and hold it.
    keeps: bool = False
    bank: BankSizes | None = None

    @property
    def registers(self) -> tuple[Register, ...]:
        """Those of its optional blocks. Each that a host writes is a field of the frame's copy, in lower case."""
        own = [each for stage in self.stages() for each in stage.registers] + [LEARNING] * self.keeps
        if self.bank:
            own += [learn_every_register(self.bank.learn_every)] * self.bank.learns + [AMOUNTS] * self.bank.layers
        return tuple(own)

    @property
    def is_bank(self) -> bool:
        """Whether the `bank` is all that scores. Otherwise it stands beside the rest."""
        return self.backgrounds[0].is_bank

    @property
    def is_lean(self) -> bool:
        """Whether it is for an iCE40, known by its narrow tiles, which has no logic or RAM to spare."""
        return self.tile < 18

    def share(self, branch: Branch) -> Self:
        """What the datapath of `branch` is built from: it knows only its own backgrounds."""
        backgrounds = tuple(self.backgrounds[number] for number in branch.numbers) or (BANK,)
        return replace(self, bands=branch.bands, backgrounds=backgrounds, branches=(branch,))
