"""What goes round the core so that a stock AXI DMA can feed it and drain it."""
