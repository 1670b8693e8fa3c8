"""What the Woodbury datapath takes: multiplier tiles and memories block by block, and LUTs roughly."""

from collections.abc import Iterator

from ...golden.formats import TERM_BITS
from ..arithmetic.multiplier import tiles
from ..datapath import Cost, Memory
from ..layouts import SCORED
from ..scoring.score_unit import score_unit_memories
from .geometry import WoodburyGeometry
from .guard import guard_records
from .products import waiting_memory
from .summation import sum_layout, sum_ram

#: Of the datapath's LUTs.
ENGINE_SHARE = 0.8


def woodbury_cost(geometry: WoodburyGeometry) -> Cost:
    """Without its line buffer."""
    return Cost(_tiles(geometry), (*_engine_memories(geometry), *_scoring_memories(geometry)), _luts(geometry))


def engine_cost(geometry: WoodburyGeometry) -> Cost:
    """Of an engine that `takes_vectors`."""
    count = sum(tiles(a, b, geometry.build.tile) for a, b in _engine_products(geometry))
    return Cost(count, tuple(_engine_memories(geometry)), _luts(geometry) * ENGINE_SHARE)


def _engine_products(geometry: WoodburyGeometry) -> list[tuple[int, int]]:
    form = geometry.form
    gains, along = (form.gain, form.gain), (form.inverse, form.vector)
    products = [gains, *[along] * (1 + geometry.symmetric)] * geometry.lanes  # lanes
    products.append((form.inverse, form.gain))  # gain
    return products + [along] * (1 + geometry.build.scores_targets)  # products: Q and T


def _tiles(geometry: WoodburyGeometry) -> int:
    form, build, products = geometry.form, geometry.build, _engine_products(geometry)
    gains = form.gain, form.gain
    if geometry.has_residual:  # products: ‖G‖²
        products.append((form.inverse - form.energy_cut,) * 2)
    if not geometry.by_pixel:  # locator
        products.append((geometry.reach.bit_length() + 1, build.max_width.bit_length() + 1))
    if geometry.has_score_unit:
        products.append(gains)
    if counts := [each.outer**2 for each in geometry.backgrounds if each.sums_windows]:  # window term
        products += [gains, (TERM_BITS + 1, form.gain), (TERM_BITS + 1, max(counts).bit_length() + 1)]
    return sum(tiles(a, b, build.tile) for a, b in products)


def _engine_memories(geometry: WoodburyGeometry) -> Iterator[Memory]:
    form, build = geometry.form, geometry.build
    vectors = geometry.contexts << build.bands.bit_length()
    yield Memory(form.inverse + 1, geometry.contexts * geometry.lane_words, geometry.lanes * (1 + geometry.folds))
    yield Memory(form.inverse, vectors << geometry.whole_rows)  # gain: projections
    if not geometry.takes_vectors:
        yield Memory(form.sample + build.keeps, vectors)  # vector: references
    yield waiting_memory(geometry)
    if geometry.symmetric:
        yield Memory(form.total, geometry.size, 2)  # lanes: mirror_sums
    if geometry.contexts > 1:
        yield Memory(form.gain + 11, geometry.contexts)  # gain: updates
    if geometry.slides:
        sums, shifts = guard_records(geometry)
        yield from (Memory(sums.size, geometry.contexts, 2), Memory(shifts.size, geometry.contexts))
    if build.scores_targets:
        yield Memory(form.sample, build.bands)  # vector: target


def _scoring_memories(geometry: WoodburyGeometry) -> Iterator[Memory]:
    if geometry.has_score_unit:
        yield from score_unit_memories(geometry, geometry.contexts)
    slots = geometry.runs_in_flight << (geometry.longest_run - 1).bit_length()
    for background in geometry.backgrounds:
        if background.sums_windows:
            bits = sum_layout(background.outer).size
            yield from (Memory(bits, depth) for depth in (*sum_ram(geometry, background.outer).depths, slots))
        else:
            yield Memory(SCORED.size, slots)


def _luts(geometry: WoodburyGeometry) -> int:
    form = geometry.form
    lane = 8 * form.inverse + 3 * form.inverse * geometry.symmetric + 4 * form.gain
    squares = sum(not each.follows_stream for each in geometry.backgrounds)
    return 45 * form.total + 60 * form.gain + geometry.lanes * lane + 800 * squares + 70 * form.sample * geometry.slides
