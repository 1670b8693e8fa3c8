"""A bench for each block of the Woodbury datapath, exact against the bit-exact model. `block_bench` runs them."""

from dataclasses import replace

from hyperrx.describe.settings import Background, Settings
from hyperrx.hdl.woodbury.dispatcher import Dispatcher
from hyperrx.hdl.woodbury.gain import Gain
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.lane import Lane
from hyperrx.hdl.woodbury.pivot import Pivot
from hyperrx.hdl.woodbury.products import Products

from .dispatcher import dispatcher_bench
from .gain import gain_bench
from .lane import lane_bench
from .pivot import pivot_bench
from .products import products_bench
from .summation import TermsAndSums, summation_bench

CAUSAL = Settings((Background("causal"),), bands=3, lanes=2, max_width=4, memory=128)
WINDOW = replace(CAUSAL, backgrounds=(Background("causal"), Background("local", 5, 3)))
FOLDING = replace(CAUSAL, backgrounds=(Background("ls", 9), Background("crd", 3)))

#: Each bench, its block, and the settings that both are built from.
BENCHES = {
    "lane": (lane_bench, Lane, FOLDING),
    "pivot": (pivot_bench, Pivot, WINDOW),
    "gain": (gain_bench, Gain, WINDOW),
    "products_with_target": (products_bench, Products, WINDOW),
    "products_with_energy": (products_bench, Products, FOLDING),
    "dispatcher": (dispatcher_bench, Dispatcher, CAUSAL),
    "summation": (summation_bench, TermsAndSums, FOLDING),
}


def prepare(name, **changes):
    """The block of that name, and its bench as a function of a context alone. `changes` apply to its settings."""
    bench, kind, settings = BENCHES[name]
    settings = replace(settings, **changes)
    geometry = WoodburyGeometry(settings.build)
    block = kind(geometry)

    async def run(context):
        await bench(context, block, geometry, settings)

    return block, run
