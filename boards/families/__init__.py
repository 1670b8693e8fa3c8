"""What differs between FPGA families: the PLL, and the way through the tools."""
