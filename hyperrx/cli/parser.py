"""argparse, made strict: no abbreviations, errors as one line, and no option that a later one silently replaces."""

from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from typing import Any, NoReturn

from ..describe.errors import HyperrxError


class UsageError(HyperrxError):
    """The command line itself is wrong."""


class _Store(Action):
    def __call__(self, parser: Any, namespace: Namespace, values: Any, option_string: str | None = None) -> None:
        value = self.const if self.nargs == 0 else values
        words = values if isinstance(values, list) else [values]
        parser.store(namespace, self, value, " ".join(map(str, [option_string, *words])))


class OnOrOff(BooleanOptionalAction):
    """--flag and --no-flag."""

    def __call__(self, parser: Any, namespace: Namespace, values: Any, option_string: str | None = None) -> None:
        parser.store(namespace, self, not str(option_string).startswith("--no-"), option_string)


class Parser(ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)
        #: How each option that has been stored was written.
        self._given: dict[str, str] = {}
        for name in (None, "store"):
            self.register("action", name, _Store)
        self.register("action", "store_const", lambda **keywords: _Store(nargs=0, **keywords))

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._given = {}
        return super().parse_known_args(args, namespace)

    def store(self, namespace: Namespace, action: Action, value: Any, written: str) -> None:
        """A later setting counts, so that advice can be added to a command, and leaves a note in `namespace.replaced`.

        A second file is refused: whoever names two expects both to be read or written.
        """
        earlier = self._given.get(action.dest)
        if earlier and getattr(namespace, action.dest) != value:
            if str(action.metavar).startswith(("FILE", "FOLDER")):
                self.error(f"{earlier} and {written} are both given, and it takes one: drop the other")
            note = f"{written} replaces {earlier}, which was given before it"
            namespace.replaced = [*getattr(namespace, "replaced", ()), note]
        self._given[action.dest] = written
        setattr(namespace, action.dest, value)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")
