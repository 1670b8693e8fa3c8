"""The lanes' program: the factorisation and the solves as sums of products, timed into a list of instructions."""

import math
from dataclasses import dataclass, field
from functools import cache
from itertools import takewhile
from typing import NamedTuple

from .geometry import CONSTANTS, CholeskyGeometry
from .lane import CACHE_LATENCY, STORE_LATENCY, Begin, Result, Source, root_loop

#: The sums that the scorer multiplies, in the order in which they leave the lanes.
PLAIN_KEPT, TARGET_KEPT = ("count", "leverage"), ("count", "leverage", "cross", "target")
RESIDUAL_KEPT = ("count", "delta", "leverage", "scale", "energy")


def kept(geometry: CholeskyGeometry) -> tuple[str, ...]:
    return RESIDUAL_KEPT if geometry.residual else TARGET_KEPT if geometry.build.scores_targets else PLAIN_KEPT


class Term(NamedTuple):
    """`word` times a second operand, which is ready `lag` cycles after the last instruction of `after`."""

    word: "Sum | None" = None
    source: Source = Source.ZERO
    slot: int = 0
    after: "Sum | None" = None
    lag: int = 0


@dataclass(eq=False)
class Sum:
    """Instructions that run back to back, and what becomes of their total."""

    terms: list[Term]
    result: Result
    place: int = 0
    begin: Begin = Begin.ZERO
    #: The cycle of its last instruction, once it has one.
    end: float = field(default=math.inf, init=False)

    def earliest(self) -> float:
        """The first cycle in which it could start, and run with no pause."""
        ready = [term.word.end + STORE_LATENCY - at for at, term in enumerate(self.terms) if term.word]
        ready += [term.after.end + term.lag - at for at, term in enumerate(self.terms) if term.after]
        return max(ready, default=0)


class Program:
    """Matches `exact.cholesky`. `instructions` has one entry a cycle, with the fields of `lane.instruction`."""

    def __init__(self, geometry: CholeskyGeometry) -> None:
        self._geometry, self._root_loop = geometry, root_loop(geometry)
        # Two queues, each of which keeps its order. Sums share the cache; a division needs only its root.
        self._sums: list[Sum] = []
        self._divisions: list[Sum] = []
        self._factor()
        self.instructions = self._schedule()

    def _sum(self, terms: list[Term], result: Result, place: int = 0, begin: Begin = Begin.ZERO) -> Sum:
        self._sums.append(Sum(terms or [Term()], result, place, begin))
        return self._sums[-1]

    def _fetch(self, key: object, terms: list[Term], result: Result = Result.STORE) -> Sum:
        """A number from the inbox, plus `terms`."""
        return self._sum(terms, result, self._geometry.places[key], Begin.INBOX)

    def _cache(self, words: dict[int, Sum], result: Result = Result.NONE, key: object = None) -> Sum:
        """The sum of the squares of `words`, which leaves each in the cache, in the slot that is its key."""
        terms = [Term(word, Source.SAME, slot) for slot, word in words.items()]
        return self._sum(terms, result) if key is None else self._fetch(key, terms, result)

    @staticmethod
    def _times_cached(words: dict[int, Sum], cached: Sum) -> list[Term]:
        lags = {term.slot: CACHE_LATENCY + at + 1 - len(cached.terms) for at, term in enumerate(cached.terms)}
        return [Term(word, Source.CACHE, slot, cached, lags[slot]) for slot, word in words.items()]

    def _root_slot(self, column: int) -> int:
        return self._geometry.build.bands + max(column - 1, 0) if self._geometry.residual else 0

    def _divide(self, total: Sum, pivot: Sum, column: int) -> Sum:
        term = Term(total, Source.ROOT, self._root_slot(column), pivot, self._root_loop)
        self._divisions.append(Sum([term], Result.STORE, total.place))
        return self._divisions[-1]

    def _factor(self) -> None:
        """Column by column. The pivot's sum of squares leaves row j in the cache, for the rows below it."""
        geometry, size = self._geometry, self._geometry.size
        rows: list[dict[int, Sum]] = [{} for _ in range(size)]
        sides: list[dict[int, Sum]] = [{} for _ in range(1 + geometry.build.scores_targets)]
        for column in range(size):
            pivot = self._cache(rows[column], Result.ROOT if column else Result.KEEP, ("matrix", column, column))
            others = [(rows[row], ("matrix", column, row)) for row in range(column + 1, size)]
            for words, key in others + [(each, (side, column)) for side, each in enumerate(sides) if column]:
                words[column] = self._divide(self._fetch(key, self._times_cached(words, pivot)), pivot, column)
            if geometry.residual and not column:
                self._fetch(CONSTANTS[0], [], Result.KEEP)
                keys: list[object] = [*CONSTANTS[1:], *((1, row) for row in range(1, size))]
                fetched = {key: self._fetch(key, []) for key in keys}
        y, *target = ({row - 1: word for row, word in each.items()} for each in sides)
        leverage = self._cache(y, Result.KEEP)
        for u in target:
            self._sum(self._times_cached(u, leverage), Result.KEEP)
            self._cache(u, Result.KEEP)
        if geometry.residual:
            self._residual(rows, leverage, fetched)

    def _residual(self, rows: list[dict[int, Sum]], leverage: Sum, fetched: dict[object, Sum]) -> None:
        """Solve L y = z again at a better scale, and then Lᵀw = y. Slot 0 of the cache has each solve's scale."""
        size = self._geometry.size

        def substitute(column: int, first: Sum, scale: Sum, known: dict[int, Sum], entries: dict[int, Sum]) -> Sum:
            terms = self._times_cached({0: first}, scale)
            terms += self._times_cached(known, self._cache(entries)) if known else []
            total = self._sum(terms, Result.STORE, first.place)
            return self._sum([Term(total, Source.CACHE, self._root_slot(column))], Result.STORE, first.place)

        power = fetched["forward_scale"]
        scale = self._sum([Term(power, Source.ROOT, 0, leverage, self._root_loop)], Result.STORE, power.place)
        scale, y = self._cache({0: scale}, Result.KEEP), dict[int, Sum]()
        for row in range(1, size):
            y[row] = substitute(row, fetched[1, row], scale, y, {column: rows[row][column] for column in y})
        scale, w = self._cache({0: fetched["back_scale"]}), dict[int, Sum]()
        for row in reversed(range(1, size)):
            w[row - 1] = substitute(row, y[row], scale, w, {slot: rows[slot + 1][row] for slot in w})
        self._cache(w, Result.KEEP)

    def _schedule(self) -> list[dict[str, object]]:
        """In each free cycle: a pivot if it can run, since its root takes longest; else a division; else a sum."""
        instructions: list[dict[str, object]] = []
        queues, root_free = (self._sums[::-1], self._divisions[::-1]), 0  # each lane uses the root unit for a cycle
        exported: set[Sum] = set()

        def can_start(each: Sum, now: int) -> bool:
            if each.result not in (Result.ROOT, Result.KEEP):
                return each.earliest() <= now
            if each.earliest() > now or now + len(each.terms) <= root_free:
                return False
            # Its root will replace the last. The divisions by that must be done by then, even if a sum gets between.
            waiting = list(takewhile(lambda other: other.terms[0].after in exported, reversed(queues[1])))
            latest = now + self._root_loop - len(waiting) - self._geometry.size
            return all(max(other.earliest(), now) <= latest for other in waiting)

        while any(queues):
            now = len(instructions)
            ready = [queue for queue in queues if queue and can_start(queue[-1], now)]
            if not ready:
                instructions.append({})
                continue
            each = ready[0 if ready[0][-1].result in (Result.ROOT, Result.KEEP) else -1].pop()
            for term in each.terms:
                read = term.word.place if term.word else 0
                instructions.append({"read": read, "source": term.source, "slot": term.slot, "place": each.place})
            instructions[now]["begin"], instructions[-1]["result"] = each.begin, each.result
            each.end = len(instructions) - 1
            if each.result in (Result.ROOT, Result.KEEP):
                root_free = len(instructions) - 1 + self._geometry.lanes
                exported.add(each)
        self.last_result = len(instructions) - 1
        return instructions + [{}] * (self._geometry.lanes - 1)

    @property
    def products(self) -> int:
        """Those of the instructions that multiply for a result."""
        useful = [each for each in (*self._sums, *self._divisions) if each.result != Result.NONE]
        return sum(term.source != Source.ZERO for each in useful for term in each.terms)


@cache
def program(geometry: CholeskyGeometry) -> Program:
    return Program(geometry)
