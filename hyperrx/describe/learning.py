"""The registers that say what a core learns, and what its bank sends."""

from .controls import Field, Register

KEEP = Field("keep", 0, 1, "start a frame with the last one's background. Leave CONTROL and LOADING as they were")
HOLD = Field("hold", 1, 1, "learn nothing")
ALBEDO = Field("albedo", 0, 1, "divide a gas's amount by the pixel's brightness")
LAYERS = Field("layers", 1, 1, "send each target's amount after each score")

LEARNING = Register(
    "LEARNING",
    26,
    "rw",
    "What `causal` or the bank learns",
    2,
    fields=(KEEP, HOLD),
    word=lambda each: each.keep << KEEP.offset | each.hold << HOLD.offset,
)
AMOUNTS = Register(
    "AMOUNTS",
    25,
    "rw",
    "The bank's amounts",
    2,
    fields=(ALBEDO, LAYERS),
    word=lambda each: each.albedo << ALBEDO.offset | each.layers << LAYERS.offset,
)
MOST_LEARN_EVERY = 65535


def learn_every_register(built: int) -> Register:
    doc = "The bank learns one pixel in this many. Scores are flagged as refused if that is more than it has room for"
    return Register(
        "LEARN_EVERY", 24, "rw", doc, MOST_LEARN_EVERY.bit_length(), built, word=lambda each: each.learn_every
    )
