"""The filter bank: a multiplier for each target, and a Woodbury engine that makes their weights."""
