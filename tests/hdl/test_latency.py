"""The RTL is never later than the stated latencies, and comes close to them."""

from dataclasses import replace

import numpy as np
import pytest
from support.banks import BANDS, GAS, OTHER, SPECTRUM, bank
from support.command_line import command
from support.sizes import SCOUT
from support.small_cores import CAUSAL, FACTORED, WINDOWS, noise
from support.sweeps import swept

from hyperrx.golden.objects import recorded_objects
from hyperrx.golden.records import END
from hyperrx.hdl.latency import latency
from hyperrx.hdl.payloads import frame_words, unpack_records
from hyperrx.sim import Script, play

OBJECTS = replace(CAUSAL, with_alarm_rate=True, with_objects=True)
LIKE_FLIGHT = replace(FACTORED, peak=True, cut_windows=5, front_end="camera", interleave="bil", input_bands=24)
BESIDE = {"name_objects": True, "targets": (SPECTRUM, GAS, OTHER), "most_targets": 4, "probes": 0, "learn_every": 2}
CORES = {
    "causal": CAUSAL,
    "objects": OBJECTS,
    "windows": WINDOWS,
    "factored": FACTORED,
    "by line": replace(LIKE_FLIGHT, with_alarm_rate=True, with_objects=True),
    "a camera by pixel": replace(FACTORED, front_end="camera", with_objects=True),
    "scout": SCOUT,
    "a bank": bank(with_objects=True),
    "a bank by line": bank(interleave="bil", front_end="camera"),
    "dual": replace(SCOUT, bands=2, input_bands=BANDS, front_end="camera", **BESIDE),
    "a queue of lines": replace(CAUSAL, front_end="camera", interleave="bil", max_width=4),
}
#: Of a line's period over the core's own, and whether its samples are spread over that. 0 is as fast as it can be.
PACES = [(0, False), (1.05, False), (1.05, True), (3, False), (3, True)]
ROWS = 40


def filmed(settings, period, evenly):
    """The cycle in which each pixel's last sample was taken, and the recording."""
    width, bands = settings.max_width, settings.input_bands
    valid = np.ones((ROWS, width), bool)
    valid[1::2] = not settings.objects  # so each other line is an object, which ends at the last moment
    words = frame_words(noise(settings, ROWS, width), settings, valid).reshape(ROWS, -1)
    script, step = Script(settings).configure(settings, width).drain(), int(period / words.shape[1]) if evenly else 1
    for line in words:
        for word in line:
            script.send([word], timed=True)
            if step > 1:
                script.wait(step - 1)
        if (rest := period - step * len(line)) > 0:
            script.wait(rest)
    recording = play(script.drain(), effort="fast" if settings.build == OBJECTS.build else "quick")
    stamps = recording.starts.reshape(ROWS, -1)
    return (stamps[:, -width:] if settings.by_line else stamps[:, bands - 1 :: bands]), recording


@pytest.mark.parametrize("core", swept(CORES, quick=["causal", "objects", "windows", "factored"]))
def test_the_rtl_keeps_to_both_latencies(core):
    width, worst = core.max_width, {}
    for slower, evenly in PACES:
        period = int(slower * latency(core, width).line)
        stated = latency(core, width, period)
        entered, recording = filmed(core, period, evenly)
        found = [(recording.stamps.reshape(entered.shape) - entered).max()]
        if stated.record:
            entered, recording = filmed(replace(core, objects=True, threshold=-1e9), period, evenly)
            records = unpack_records(recording.words)
            sent = recording.stamps.reshape(len(records), -1)[records["flags"] & END == 0, -1]
            found.append((sent - entered[recorded_objects(records)["bottom"], -1]).max())
        shares = np.divide(found, stated[: len(found)])
        assert shares.max() <= 1, (slower, evenly, found, stated)
        worst[slower] = np.maximum(worst.get(slower, 0), shares)
    # The margin is a pause to forget, which few pixels meet. A queue of whole lines is taken to be fuller than it is,
    # and each of a bank's rounds to be its longest.
    assert np.min(list(worst.values())) > 0.75 or core is CORES["a queue of lines"] or core.has_bank


def test_plan_states_them_in_lines_and_seconds(capsys):
    found = command(capsys, "plan", "--preset", "flight", "--objects-only", "--sensor", "fx17")
    assert found["latency_seconds"] == pytest.approx(found["latency_lines"] / found["line_rate"])
    # It waits for five lines of its window and one of its peak term, and an object for one more.
    assert 6 < found["latency_lines"] < 8 < found["object_latency_lines"] + 1 < 10
