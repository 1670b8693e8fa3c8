"""The bank's sizes."""

from dataclasses import replace
from functools import cached_property

from ...describe.detector import BankSizes
from ..geometry import Geometry
from ..woodbury.geometry import WoodburyGeometry

#: By pixel: the pixels whose results may wait for the sink.
WAITING_PIXELS = 16


class EngineGeometry(WoodburyGeometry):
    takes_vectors = True


class BankGeometry(Geometry):
    """The words used here are defined in `layouts`."""

    @property
    def sizes(self) -> BankSizes:
        assert self.build.bank
        return self.build.bank

    @property
    def has_brightness(self) -> bool:
        """Whether a cell after the slots' measures a pixel's brightness, which only a gas's amount needs."""
        return self.sizes.layers and self.sizes.learns

    @property
    def first_probe(self) -> int:
        return self.sizes.slots + self.has_brightness

    @property
    def cells(self) -> int:
        return self.first_probe + self.sizes.probes

    @property
    def capacity(self) -> int:
        """The most pixels of a line that can be learnt."""
        return -(-self.build.max_width // self.sizes.learn_every) if self.sizes.learns else 0

    @property
    def places(self) -> int:
        """Pixels whose results can wait for the sink."""
        return self.build.max_width if self.build.by_line else WAITING_PIXELS

    @property
    def batches(self) -> int:
        """The same in batches."""
        return 1 if self.build.by_line else WAITING_PIXELS

    @cached_property
    def engine(self) -> EngineGeometry:
        """The engine has one growing background, in which each probe has a band."""
        build, scores = self.build, self.build.outputs[0]._replace(tail=())
        background = replace(self.backgrounds[0], detector="causal")
        bands = build.bands + self.sizes.probes
        return EngineGeometry(
            replace(build, bands=bands, backgrounds=(background,), outputs=(scores,), keeps=False, bank=None)
        )
