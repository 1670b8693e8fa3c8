"""The host's end of each link: a wire that moves bytes and may lose them, and a channel over it that does not."""
