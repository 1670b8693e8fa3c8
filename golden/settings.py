"""The public import path of the settings."""

from ..describe.backgrounds import Background
from ..describe.conditioning import Conditioning
from ..describe.settings import Settings
from ..describe.words import Words

__all__ = ["Background", "Conditioning", "Settings", "Words"]
