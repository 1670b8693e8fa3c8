"""Board tops, the toolchain and the host link."""
