"""What a core takes, summed from its blocks' stated costs without elaborating it."""

from ..describe.settings import Settings
from .cholesky.datapath import cholesky_cost
from .cholesky.line_store import store_cost
from .cholesky.sizing import sized
from .datapath import Cost, Memory, total_cost
from .front_end import front_end_cost
from .geometry import Geometry
from .input.line_buffer import buffer_cost
from .output.alarm_rate import ALARM_COST
from .output.shortlist import shortlist_cost
from .score_queue import queue_cost, queue_depth
from .scoring.peak import peak_cost
from .shares import shares
from .woodbury.cost import woodbury_cost
from .woodbury.geometry import WoodburyGeometry

#: The registers, the framer, the band average and the fuser.
FRAME_LUTS = 1200


def core_cost(settings: Settings) -> Cost:
    updated, factored = shares(settings.built())
    target = (Memory(settings.words.sample, settings.bands),) if settings.scores_targets else ()
    costs = [Cost(0, target, FRAME_LUTS), front_end_cost(Geometry(settings.built()))]
    costs += [peak_cost(settings.max_width)] * settings.peak
    if updated:
        woodbury = WoodburyGeometry(updated.settings)
        costs += [buffer_cost(woodbury, woodbury.demand), woodbury_cost(woodbury)]
    if factored:
        cholesky = sized(factored.settings)
        costs += [store_cost(cholesky), cholesky_cost(cholesky)]
        costs += [queue_cost(len(updated.numbers), queue_depth(cholesky))] if updated else []
    costs += [ALARM_COST] * settings.built().with_alarm_rate
    costs += [shortlist_cost(settings.max_width)] * settings.built().with_records
    return total_cost(costs)
