"""The datapaths of a core: one for each branch of its detector."""

from collections.abc import Callable
from functools import lru_cache

from ..describe.detector import Build
from .bank.plan import BankPlan
from .cholesky.plan import CholeskyPlan
from .datapath import Plan
from .woodbury.plan import WoodburyPlan

#: Each is given its share of the build, and the datapath that leads, or None if it does so itself.
PLANS: dict[str, Callable[[Build, Plan | None], Plan]] = {
    "cholesky": CholeskyPlan,
    "woodbury": WoodburyPlan,
    "bank": BankPlan,
}


@lru_cache(256)
def plans(build: Build) -> tuple[Plan, ...]:
    """The first *leads*: it has the front end's pixels, and `build.lanes`. A second follows it, or is a bank
    beside it."""
    found: list[Plan] = []
    for branch in build.branches:
        found.append(PLANS[branch.datapath](build.share(branch), found[0] if found else None))
    return tuple(found)
