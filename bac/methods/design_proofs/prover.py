"""Which set of depots to examine next."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from bac.methods.design_proofs.examination import Examination, Examiner, Steps, advances, would_win
from bac.problem.scale import Scale
from bac.search.facts import Listing
from bac.search.scheduler import Task
from bac.search.search import Search
from cuts.kit.work import Meter

Depots = tuple[int, ...]

RETRY = 0.6
"""A set is examined again once a better plan has cut its gap to this share."""
RELIST = 0.99
"""Designs that were too many to list are tried again once the cutoff has fallen to this share."""
STARTED = 16
"""How much more urgent a set is once its examination has begun. Its LPs are a start for the next."""


class Agenda:
    """What the provers of one search share. It changes only in the scheduler's turns."""

    def __init__(self, search: Search, scale: Scale, bounds_solve: bool) -> None:
        self.search, self.scale, self._bounds_solve = search, scale, bounds_solve
        self.owner: dict[Depots, Prover] = {}  # of each set whose examination has begun
        self.spent = defaultdict[Depots, float](float)
        self.wakes_at: dict[Depots, float] = {}  # the cutoff below which there is more to try
        self.listed_at: float | None = None  # the cutoff at the last try to list all designs

    def wants_listing(self) -> bool:
        ledger = self.search.ledger
        is_due = self.listed_at is None or ledger.cutoff() < RELIST * self.listed_at
        return is_due and not ledger.table.complete

    def most_urgent(self, prover: Prover) -> Depots | None:
        """The widest gap holds back the bound, but no set may take all the time."""
        table, cutoff = self.search.ledger.table, self.search.ledger.cutoff()
        lowest = table.bound.min(axis=1, initial=np.inf)
        rows = np.flatnonzero(lowest < cutoff)
        gaps = np.minimum(cutoff - lowest[rows], self.scale.reference)
        best, highest = None, 0.0
        for place in np.argsort(-gaps, kind="stable").tolist():
            depots = tuple(np.flatnonzero(table.sets[rows[place]]).tolist())
            if STARTED * gaps[place] ** 2 <= highest:
                break
            if self.owner.get(depots, prover) is prover and cutoff <= self.wakes_at.get(
                depots, np.inf
            ):
                weight = (STARTED if depots in self.owner else 1) / (1 + self.spent.get(depots, 0))
                if weight * gaps[place] ** 2 > highest:
                    best, highest = depots, weight * gaps[place] ** 2
                if depots not in self.spent and not self.owner:
                    break
        return best

    def report(self) -> None:
        """Every plan below the cutoff has an open design, once all are listed."""
        ledger = self.search.ledger
        if self._bounds_solve and ledger.table.complete:
            ledger.prove(float(ledger.table.bound.min(initial=np.inf)))


class Prover(Task):
    """It keeps the examinations that it has begun, and takes each a slice further at a time."""

    def __init__(self, agenda: Agenda, share: float) -> None:
        super().__init__(agenda.search)
        self._agenda, self._share = agenda, share
        self._examinations: dict[Depots, Steps] = {}
        self._depots: Depots | None = None  # of this slice; None while it lists the designs
        self._choice: tuple[object, Depots | None] = None, None  # and what it was made from
        self._spent, self._has_ended = 0.0, False
        self.is_promising = True  # pricing is quick, or a plan of the lowest design would win

    def share(self) -> float:
        return self._share * bool(self._agenda.wants_listing() or self._most_urgent())

    def begin(self) -> None:
        agenda, self._spent, self._has_ended = self._agenda, 0.0, False
        if agenda.wants_listing():
            self._depots, agenda.listed_at = None, self.search.ledger.cutoff()
        else:
            self._depots = depots = self._most_urgent()
            assert depots is not None
            agenda.owner[depots] = self

    def step(self) -> bool:
        meter = Meter()
        with self.search.journal.timing("design proofs"):
            if self._depots is None:
                self._list_designs()
                return False
            if self._depots not in self._examinations:
                self._examinations[self._depots] = Examination(self._examiner, self._depots).steps()
            self._has_ended = not advances(self._examinations[self._depots])
        self._spent += meter.read()
        return not (self._has_ended or self.search.board.suggestions)

    def end(self) -> None:
        agenda, depots, ledger = self._agenda, self._depots, self._agenda.search.ledger
        if depots is not None:
            agenda.spent[depots] += self._spent
        if depots is not None and self._has_ended:
            cutoff = min(ledger.cutoff(), np.finfo(float).max)
            lowest = min(ledger.table.open_sizes(depots, cutoff).values(), default=cutoff)
            agenda.wakes_at[depots] = lowest + RETRY * (cutoff - lowest)
        for begun in list(self._examinations):
            has_ended = begun == depots and self._has_ended
            if has_ended or not ledger.table.open_sizes(begun, ledger.cutoff()):
                del self._examinations[begun], agenda.owner[begun]
        self._choice = None, None
        self.is_promising = self._examiner.prices_quickly() or self._lowest_would_win()
        agenda.report()

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.search, self._agenda.scale)

    def _most_urgent(self) -> Depots | None:
        agenda, ledger = self._agenda, self._agenda.search.ledger
        state = ledger.table, ledger.cutoff(), len(agenda.owner)
        if self._choice[0] != state:
            self._choice = state, agenda.most_urgent(self)
        return self._choice[1]

    def _list_designs(self) -> None:
        """If they are too many, all depots together still show how few routes will do."""
        problem, ledger = self.search.problem, self.search.ledger
        table = problem.table_of_all(ledger.cutoff())
        ledger.add(Listing(table or problem.table_of(problem.designs.allowed, ledger.cutoff())))

    def _lowest_would_win(self) -> bool:
        search = self._agenda.search
        if (table := search.ledger.table).bound.min(initial=math.inf) >= search.ledger.cutoff():
            return False
        return would_win(
            search, table.design(*divmod(int(table.bound.argmin()), len(table.routes)))
        )
