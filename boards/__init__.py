"""Board tops, presets, the toolchain and the host link."""
