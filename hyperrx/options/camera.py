"""What --sensor and the other options of a camera mean for a core."""

from dataclasses import replace
from math import ceil

from ..describe.conditioning import Conditioning
from ..describe.errors import require
from ..describe.settings import Settings, Words
from .detector import named_preset
from .sensors import SENSORS
from .table import REFERENCE_OPTIONS, Options
from .units import in_samples

#: A core can serve these only with a camera front end.
_NEED_CAMERA = {"sensor", "sensor_bits", "bad_elements", "saturation"}

NO_RAM = "a core has no RAM for dark and white references"


def with_camera(options: Options, saved: Options) -> Options:
    """`options` over the `saved` ones, with what they leave open taken from their sensor.

    A sensor that is named in `options` also overrides what was saved.
    """
    merged = _sensor_options(saved) | saved | _sensor_options(options) | options
    preset = named_preset(merged)
    if merged.keys() & _NEED_CAMERA:
        merged.setdefault("front_end", "camera")
    if merged.get("front_end", preset and preset.front_end) != "camera":
        return merged
    # A camera's samples are what --sample-bits alone must mean here: a shorter word would only round the means.
    if "sample_bits" in options and not options.keys() & {"sensor_bits", "inverse_bits", "gain_bits"}:
        if "sample_bits" not in saved and options["sample_bits"] <= (preset.words if preset else Words()).sample:
            merged["sensor_bits"] = merged.pop("sample_bits")
    elif "sensor" in merged and "sensor_bits" not in saved | options:
        merged["sensor_bits"] = min(merged["sensor_bits"], merged.get("sample_bits", Words.sample))
    return merged


def _sensor_options(options: Options) -> Options:
    figures = SENSORS[options["sensor"]]._asdict() if "sensor" in options else {}
    return {name: value for name, value in figures.items() if name != "line_rate"}


def sensor_line_rate(options: Options) -> float | None:
    return SENSORS[options["sensor"]].line_rate if "sensor" in options else None


def with_conditioning(settings: Settings, options: Options) -> Settings:
    """With no cube at hand: `settings` for a camera front end, in the units of the samples that it shifts up."""
    level = options.get("saturation")
    conditioning = Conditioning(
        options.get("sensor_bits", 0),
        options.get("band_list", ()),
        options.get("bad_elements", ()),
        None if level is None else ceil(level),
    )
    settings = replace(settings, conditioning=conditioning)
    if conditioning.band_list and options.get("bands", "all") == "all":
        settings = replace(settings, bands=min(settings.bands, len(conditioning.band_list)))
    shifted = in_samples(settings, 2.0**settings.shift)
    return shifted if "loading" in options else replace(shifted, loading=settings.loading)


def require_sensor_bits(settings: Settings, options: Options) -> None:
    bits, word = options.get("sensor_bits", 0), settings.words.sample
    require(bits <= word, f"--sensor-bits {bits} do not fit the core's sample word: give {word} or fewer")


def camera_notes(settings: Settings, options: Options, has_cube: bool) -> list[str]:
    """Where a core is not what the camera's options would suggest."""
    notes, bits = [], options.get("sensor_bits", settings.words.sample)
    if bits < settings.words.sample and not settings.has_camera:
        notes.append(f"a plain front end does not shift: put the camera's {bits} bits at the top of the sample word")
    if options.keys() & REFERENCE_OPTIONS and not has_cube:
        notes.append(f"{NO_RAM}, and scores counts: detect --registers turns a reflectance target into counts")
    expected = options.get("input_bands", settings.input_bands) if "sensor" in options else settings.input_bands
    if expected != settings.input_bands and not options.keys() & {"band_list", "components"}:
        notes.append(f"the cube has {settings.input_bands} bands and the sensor {expected}: the cube's are used")
    return notes
