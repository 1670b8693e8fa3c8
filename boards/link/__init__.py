"""The board's end of the host link, layer by layer, and the protocol that both ends share.

See docs/reference/links.md.
"""
