"""The datapaths of a core: one for each branch of its detector."""

from collections.abc import Callable
from functools import lru_cache

from ..describe.detector import Build
from .bank.plan import BankPlan
from .cholesky.plan import CholeskyPlan
from .datapath import Plan
from .woodbury.plan import WoodburyPlan

#: Each is given its share of the build, and the datapath that relays it its pixels, or None if the front end does.
PLANS: dict[str, Callable[[Build, Plan | None], Plan]] = {
    "cholesky": CholeskyPlan,
    "woodbury": WoodburyPlan,
    "bank": BankPlan,
}


@lru_cache(256)
def plans(build: Build) -> tuple[Plan, ...]:
    """The first *leads*: it has the front end's pixels, and `build.lanes`. Each other follows the one before."""
    found: list[Plan] = []
    for branch in build.branches:
        found.append(PLANS[branch.datapath](build.share(branch), found[-1] if found else None))
    return tuple(found)
