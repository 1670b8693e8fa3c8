"""Says what a simulated board is doing, since a large one takes minutes over each step."""

import threading
from collections.abc import Callable

#: Seconds between two reports.
PERIOD = 10.0


class Reporter:
    """Until `stop`, gives `say` the answer of `state` every `PERIOD`, if there is one and it has changed."""

    def __init__(self, say: Callable[[str], None], state: Callable[[], str]) -> None:
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._report, args=(say, state), daemon=True)
        self._thread.start()

    def _report(self, say: Callable[[str], None], state: Callable[[], str]) -> None:
        said = ""
        while not self._stopped.wait(PERIOD):
            if (words := state()) and words != said:
                say(said := words)

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()
