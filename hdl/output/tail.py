"""The gateware's block for each of the `STAGES`."""

from ..objects.stage import Objects
from ..scoring.peak import Peak
from .alarm_rate import AlarmRate
from .shortlist import Shortlist

TAIL = {block.STAGE: block for block in (Peak, AlarmRate, Shortlist, Objects)}
