"""From settings to hardware: a plan, a bitstream, an export, and the way to a real or simulated board."""
