"""What a core takes, summed from its blocks' stated costs without elaborating it."""

from ..describe.settings import Settings
from .datapath import Cost, Memory, total_cost
from .datapaths import plans
from .front_end import front_end_cost
from .geometry import Geometry
from .input.saturation_flags import flags_cost
from .output.tail import TAIL
from .score_queue import queue_cost

#: The registers, the framer, the band average and the fuser.
FRAME_LUTS = 1200


def core_cost(settings: Settings) -> Cost:
    build = settings.build
    target = (Memory(build.words.sample, build.bands),) if build.scores_targets else ()
    costs = [Cost(0, target, FRAME_LUTS), front_end_cost(Geometry(build))]
    costs += [flags_cost(build, plans(build)[0].lines_held)] * build.has_camera
    for branch, plan in zip(build.branches, plans(build), strict=True):
        costs += [plan.cost(), *[queue_cost(len(branch.numbers), plan.queued)] * bool(plan.queued)]
    return total_cost([*costs, *(TAIL[stage].cost(build) for stage in build.stages())])
