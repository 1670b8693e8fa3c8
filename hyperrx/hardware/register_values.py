"""What a host must write to a core's registers for a setting, as numbers and as lines of C."""

import struct
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..describe.settings import Settings
from ..golden.formats import sensor_range
from ..hdl.bus.registers import Register, all_writes, register_map
from ..options.units import score_scale

if TYPE_CHECKING:
    from ..report.result import Result


def _meaning(register: Register, word: int) -> str:
    if register.fields:
        values = {each.name: word >> each.offset & (1 << each.bits) - 1 for each in register.fields}
        return ", ".join(f"{name} {value}" for name, value in values.items())
    if register.fraction is None:
        return f"{struct.unpack('<f', struct.pack('<I', word))[0]:.9g}"
    return f"{word / (1 << register.fraction):.10g}"


def register_values(settings: Settings, width: int, *, height: int = 0, no_data: int | None = None) -> dict[str, Any]:
    """The JSON key `registers`: the writes for `settings`, which are in the core's units, in their order."""
    owners = {
        each.address + index: (each.name if each.count is None else f"{each.name}[{index}]", each)
        for each in register_map(settings).values()
        for index in range(each.count or 1)
    }
    writes = all_writes(settings, width, height=height, no_data=no_data)
    return {
        "registers": [
            {"name": owners[at][0], "offset": 4 * at, "value": word, "meaning": _meaning(owners[at][1], word)}
            for at, word in writes
        ]
    }


def result_registers(result: "Result") -> dict[str, Any]:
    """`register_values` that make a core repeat `result`, when it is given the input times the scale in its note."""
    from ..intake.quantise import quantiser

    job, notes = result.job, []
    quantised = quantiser(job)
    settings, scale = quantised.settings, quantised.scale / (1 << quantised.settings.shift)
    if "threshold" in result.summary:  # --pf and --otsu find it from the scores
        settings = replace(settings, threshold=result.summary["threshold"] * score_scale(settings, quantised.scale))
    if settings.finds_objects and "grow_threshold" not in result.summary:
        settings = replace(settings, large_threshold=settings.threshold)
        notes.append("a core starts objects at this threshold and grows them, so it marks other pixels than these")
    low, high = sensor_range(settings)
    fill, no_data = job.options.get("no_data"), None
    if isinstance(fill, float) and not job.scene.cube.calibrated and low <= fill * scale <= high:
        no_data = round(fill * scale)
    elif not all(valid.all() for _, valid in quantised.source.blocks()):
        notes.append("the registers mask no pixel: give invalid ones a sample that no other has, and write NO_DATA")
    notes.append(f"the registers are for samples that are the input times {scale:.9g}")
    rows, columns, _ = job.scene.shape
    values = register_values(settings, columns, height=rows, no_data=no_data)
    return {"scale": quantised.scale, **values, "notes": [*result.notes, *notes]}
