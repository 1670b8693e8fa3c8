"""A core's stated cost, block by block, so that an error in one block is not hidden in the sum."""

from collections import Counter

from amaranth import Shape
from amaranth.hdl import Fragment, MemoryInstance

from hyperrx.hdl.bank import cells, intake, maker
from hyperrx.hdl.cholesky import column_sums, datapath, lane, line_store, loader, root, scorer, solver, window_sums
from hyperrx.hdl.core import Core
from hyperrx.hdl.cost import core_cost
from hyperrx.hdl.datapath import Cost, Memory
from hyperrx.hdl.datapaths import plans
from hyperrx.hdl.input import group_average, line_buffer, mender, saturation_flags, selector, transpose
from hyperrx.hdl.output.tail import TAIL
from hyperrx.hdl.woodbury.cost import woodbury_cost
from hyperrx.hdl.woodbury.datapath import WoodburyDatapath

#: From a component and the core's settings. A component that is not here counts with the one that holds it.
COSTS = {
    Core: lambda block, settings: core_cost(settings),
    selector.Selector: lambda block, settings: selector.selector_cost(block._geometry),
    mender.Mender: lambda block, settings: mender.mender_cost(block._geometry),
    group_average.GroupAverage: lambda block, settings: group_average.group_cost(block._geometry),
    transpose.Transpose: lambda block, settings: transpose.transpose_cost(block._geometry),
    saturation_flags.SaturationFlags: lambda block, settings: saturation_flags.flags_cost(
        settings.build, plans(settings.build)[0].lines_held
    ),
    line_buffer.LineBuffer: lambda block, settings: line_buffer.buffer_cost(block._geometry, block._demand),
    WoodburyDatapath: lambda block, settings: woodbury_cost(block._geometry),
    intake.Intake: lambda block, settings: intake.intake_cost(block._geometry),
    cells.Cells: lambda block, settings: cells.cells_cost(block._geometry),
    maker.Maker: lambda block, settings: maker.maker_cost(block._geometry),
    line_store.LineStore: lambda block, settings: line_store.store_cost(block._geometry),
    datapath.CholeskyDatapath: lambda block, settings: datapath.cholesky_cost(block.geometry),
    column_sums.ColumnSums: lambda block, settings: column_sums.column_cost(block._geometry),
    window_sums.WindowSums: lambda block, settings: window_sums.sums_cost(block._geometry),
    loader.Loader: lambda block, settings: loader.loader_cost(block._geometry),
    solver.Solver: lambda block, settings: solver.solver_cost(block._geometry),
    lane.Lane: lambda block, settings: lane.lane_cost(block._geometry),
    root.Root: lambda block, settings: root.root_cost(settings.tile),
    scorer.Scorer: lambda block, settings: scorer.scorer_cost(block._geometry),
    **dict.fromkeys(TAIL.values(), lambda block, settings: block.cost(settings.build)),
}


class Block:
    """A component without the blocks inside it. Memories are listed once for each read port."""

    def __init__(self, kind, cost):
        self.kind, self.tiles, self.built = kind, cost.tiles, []
        self.stated = Counter(each._replace(copies=1) for each in cost.memories for _ in range(each.copies))

    def leave_out(self, inner):
        assert inner.stated <= self.stated, f"the cost of {self.kind.__name__} lacks that of {inner.kind.__name__}"
        self.tiles -= inner.tiles
        self.stated -= inner.stated

    @property
    def cost(self):
        return Cost(self.tiles, tuple(self.stated.elements()))


def blocks(settings):
    """By their paths, such as `core.cholesky.solver`."""
    settings, found = settings.built(), {}

    def visit(fragment, path, block):
        if isinstance(fragment, MemoryInstance) and fragment._attrs.get("rom_style") != "logic":
            memory = Memory(
                Shape.cast(fragment._data.shape).width, fragment._data.depth, 1, bool(fragment._write_ports)
            )
            block.built += [memory] * len(fragment._read_ports)
        for component in (each for each in fragment.origins or () if type(each) in COSTS):
            outer, block = block, Block(type(component), COSTS[type(component)](component, settings))
            found[path] = block
            if outer:
                outer.leave_out(block)
        for inner, name, _ in fragment.subfragments:
            visit(inner, f"{path}.{name}", block)

    visit(Fragment.get(Core(settings), None), "core", None)
    return found
