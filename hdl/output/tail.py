"""The gateware's block for each of the `STAGES`."""

from ..objects.stage import Objects
from ..scoring.peak import Peak
from ..sizes.strength import Strength
from .alarm_rate import AlarmRate
from .naming import Naming
from .object_rate import ObjectRate
from .shortlist import Shortlist

TAIL = {block.STAGE: block for block in (Peak, Strength, Naming, AlarmRate, ObjectRate, Shortlist, Objects)}
