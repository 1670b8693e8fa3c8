"""What both links end in: the core behind its interpreter."""

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer

from ...describe.settings import Settings
from ...hdl.core import Core
from ..lights import detection
from .commands import Interpreter
from .protocol import Feature

RESET_STAGES = 2


def serve_core(m: Module, settings: Settings, features: Feature, reset: Value) -> tuple[Interpreter, Value]:
    """Add both to `m`, in a domain `core` that `reset` holds. Returns the interpreter, and a strobe for detections.

    `reset` must be in `sync` already. The build copies its registers into a tree, and never copies a synchroniser's.
    """
    m.submodules.interpreter = interpreter = DomainRenamer("core")(Interpreter(settings, features))
    m.submodules.core = core = DomainRenamer("core")(Core(settings))
    wiring.connect(m, interpreter.core, core)

    # The clock of `sync`, with a reset that the host can pull. Registers on its way give it time to cross the chip.
    m.domains.core = ClockDomain(local=True)
    m.d.comb += ClockSignal("core").eq(ClockSignal())
    m.submodules.reset_tree = FFSynchronizer(reset, ResetSignal("core"), init=1, stages=RESET_STAGES)
    watching = Module()
    found = detection(watching, settings, core.scores)
    m.submodules.watching = DomainRenamer("core")(watching)
    return interpreter, found
