"""A datapath that has only some of a core's backgrounds."""

from dataclasses import replace
from random import Random

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring
from support.blocks import receive, run
from support.small_cores import noise

from hyperrx.describe.detector import Branch
from hyperrx.describe.settings import Background, Settings
from hyperrx.golden import exact
from hyperrx.golden.formats import loading_word
from hyperrx.hdl import layouts
from hyperrx.hdl.geometry import Geometry
from hyperrx.hdl.input.line_buffer import LineBuffer
from hyperrx.hdl.woodbury.datapath import WoodburyDatapath
from hyperrx.hdl.woodbury.geometry import WoodburyGeometry
from hyperrx.hdl.woodbury.timing import WoodburyTiming


def test_a_share_of_the_backgrounds_has_the_models_scores_and_its_own_timing():
    whole = Settings((Background("local", 3), Background("causal")), 2, lanes=3, with_targets=False)
    share, samples = replace(whole, backgrounds=whole.backgrounds[1:]), noise(whole, 1, 4)
    m, config = Module(), Signal(layouts.config(Geometry(whole.build)))
    geometry = WoodburyGeometry(whole.build.share(Branch("woodbury", 2, (1,))))
    m.submodules.datapath = datapath = WoodburyDatapath(geometry)
    m.submodules.buffer = buffer = LineBuffer(geometry, geometry.demand)
    wiring.connect(m, buffer.reader, datapath.lines)
    datapath.configure(m, config, [1])
    arrivals, offers, scores = [11, 13, 400, 402], [], []

    async def source(context):
        deltas = [loading_word(whole) * each.pixels for each in whole.backgrounds]
        context.set(config, {"covariance": 1, "width": 4, "deltas": deltas})
        beats = {403: {"closed": 1}}
        for cycle, (first, last) in zip(arrivals, samples[0].tolist(), strict=True):
            beats[cycle - 1] = {"valid": 1, "value": first}
            beats[cycle] = {"valid": 1, "value": last, "pixel_end": 1}
        for cycle in range(800):
            context.set(buffer.feed.sample, beats.get(cycle, {}))
            offers.extend([cycle] * context.get(datapath.scores.valid))
            await context.tick()
        assert context.get(datapath.drained)

    async def sink(context):
        scores.extend(beat[0].value for beat in await receive(context, datapath.scores, 4, Random(0), stalls=0))

    run(m, source, sink)
    assert scores == exact.score(samples, share).values.view(np.uint32).ravel().tolist()
    assert offers == list(WoodburyTiming(geometry, 4, "anomaly").ready(arrivals, 4))
