"""The datapath that keeps each window's sums exactly, and factors them once a pixel. See docs/design/datapaths.md."""
