"""Cameras by name. docs/guides/camera.md gives the source of each figure. This module imports nothing heavy."""

from typing import NamedTuple


class Sensor(NamedTuple):
    """All but `line_rate` are values for the options of the same names."""

    width: int
    input_bands: int
    interleave: str
    sensor_bits: int
    #: Lines a second.
    line_rate: float


SENSORS = {
    "hypso": Sensor(684, 120, "bip", 16, 22),
    "fx10": Sensor(1024, 224, "bil", 12, 330),
    "fx17": Sensor(640, 224, "bil", 12, 670),
    "pika-l": Sensor(900, 300, "bil", 12, 250),
}
