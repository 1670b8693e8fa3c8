"""The gigabit link, from the pins to the interpreter, and the protocol that both ends share.

See docs/reference/links.md.
"""
