"""The one exception that reaches users as a message."""


class HyperrxError(ValueError):
    """Bad input or a missing tool. The message names the cause and the remedy."""
