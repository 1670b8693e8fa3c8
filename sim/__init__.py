"""The cocotb runner, drivers and benches."""
