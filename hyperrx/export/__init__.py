"""The core as files for someone else's design."""
