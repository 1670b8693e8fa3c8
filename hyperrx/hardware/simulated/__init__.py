"""A board for those who have none: its real top level under Verilator, at the end of a simulated cable."""
