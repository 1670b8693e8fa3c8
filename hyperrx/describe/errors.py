"""The one exception that reaches users as a message."""


class HyperrxError(ValueError):
    """Bad input or a missing tool. The message names the cause and the remedy."""


def require(condition: bool, message: str) -> None:
    """Raise `message` as a user's error unless `condition` holds."""
    if not condition:
        raise HyperrxError(message)


def require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    """Refuse a `value` that is not among `choices`, and list them."""
    require(value in choices, f"unknown {name} {value!r}: choose from {', '.join(choices)}")
