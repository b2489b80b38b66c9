"""Which set of depots to examine next."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection
from functools import cached_property

import numpy as np

from bac.methods.design_proofs.examination import (
    Examination,
    Examiner,
    Steps,
    advances,
    would_win,
)
from bac.methods.design_proofs.joint import JointExamination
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
UNSURVEYED = 16
"""How much more urgent a set is from its first step until it has its cheap bounds."""
JOINT = 8
"""The same, for all depots together."""
FEW_SETS = 8
"""A tree does as well with so few sets of depots."""
REJOIN = 0.25
MANY_BEGUN = 32
"""With so many sets begun, a new one is half as urgent."""


class Agenda:
    """What the provers of one search share. It changes only in the scheduler's turns."""

    def __init__(self, search: Search, scale: Scale, bounds_solve: bool) -> None:
        self.search, self.scale, self._bounds_solve = search, scale, bounds_solve
        self.owner: dict[Depots, Prover] = {}  # of each set whose examination has begun
        self.spent = defaultdict[Depots, float](float)
        self.wakes_at: dict[Depots, float] = {}  # the cutoff below which there is more to try
        self.surveyed = set[Depots]()  # those of the owned sets that have had their cheap bounds
        self.joint: Depots | None = None  # all depots, if they are to be examined together
        self._joined_sets = math.inf  # how many sets were open at the last such choice
        self.would_win = True  # a plan of the lowest design would be a clear gain
        self.listed_at: float | None = None  # the cutoff at the last try to list all designs

    def wants_listing(self) -> bool:
        ledger = self.search.ledger
        is_due = self.listed_at is None or ledger.cutoff() < RELIST * self.listed_at
        return is_due and not ledger.table.complete

    def is_needed(self) -> bool:
        """On a hard instance with many sets left. A count of routes says little of a mixed fleet."""
        search, table = self.search, self.search.ledger.table
        is_wide = self.listed_at is None or not table.complete or len(table.sets) > FEW_SETS
        return search.budget.is_hard() and is_wide and (search.presolved.fleet > 0).sum() == 1

    def most_urgent(self, prover: Prover) -> Depots | None:
        """The widest gap holds back the bound, but no set may take all the time."""
        table, cutoff = self.search.ledger.table, self.search.ledger.cutoff()
        lowest = table.bound.min(axis=1, initial=np.inf)
        if not len(rows := np.flatnonzero(lowest < cutoff)):
            return None
        gaps = np.minimum(cutoff - lowest[rows], self.scale.reference)
        order = np.argsort(-gaps, kind="stable")
        is_met = np.isin(_keys(table.sets[rows[order]]), self._keys_of(self.spent))
        places = [*order[is_met].tolist(), *order[~is_met][:1].tolist()]
        gap_of = {tuple(np.flatnonzero(table.sets[rows[k]]).tolist()): gaps[k] for k in places}
        if self.joint:
            gap_of.setdefault(self.joint, gaps.max())
        urgency = {
            depots: self._weight(depots) * gap**2
            for depots, gap in gap_of.items()
            if self.owner.get(depots, prover) is prover
            and cutoff <= self.wakes_at.get(depots, np.inf)
        }
        return max(urgency, key=urgency.__getitem__, default=None)

    def _weight(self, depots: Depots) -> float:
        """Each set gets a cheap bound before any gets a costly one, unless its gap is far smaller."""
        if depots == self.joint:
            return JOINT / (1 + self.spent.get(depots, 0))
        if depots not in self.owner:
            return 1 / (1 + self.spent.get(depots, 0) + len(self.owner) / MANY_BEGUN)
        return (1 if depots in self.surveyed else UNSURVEYED) / (1 + self.spent[depots])

    def review(self) -> None:
        """After a slice."""
        ledger, before = self.search.ledger, self.would_win
        is_open = ledger.table.bound.min(initial=math.inf) < ledger.cutoff()
        self.would_win = is_open and would_win(self.search, ledger.table.lowest())
        if before and not self.would_win:  # so a bound on the cost has come to matter
            self._joined_sets = math.inf
        self._renew_joint()

    def _renew_joint(self) -> None:
        """The open sets' depots are examined together, each time that those sets are far fewer."""
        table = self.search.ledger.table
        is_due = self.joint not in self.owner and len(table.sets) < REJOIN * self._joined_sets
        if is_due and table.complete and len(table.sets) > FEW_SETS:
            depots = tuple(np.flatnonzero(table.sets.any(axis=0)).tolist())
            if len(depots) > table.sets.sum(axis=1).max():
                self.joint, self._joined_sets = depots, len(table.sets)
                self.wakes_at.pop(depots, None)
                self.spent.pop(depots, None)

    def are_open(self, sets: list[Depots]) -> np.ndarray:
        table, cutoff = self.search.ledger.table, self.search.ledger.cutoff()
        return np.isin(self._keys_of(sets), _keys(table.sets[(table.bound < cutoff).any(axis=1)]))

    def _keys_of(self, sets: Collection[Depots]) -> np.ndarray:
        flags = np.zeros((len(sets), len(self.search.instance.depots)), bool)
        for row, depots in zip(flags, sets):
            row[list(depots)] = True
        return _keys(flags)

    def report(self) -> None:
        """Every plan below the cutoff has an open design, once all are listed."""
        ledger = self.search.ledger
        if self._bounds_solve and ledger.table.complete:
            ledger.prove(float(ledger.table.bound.min(initial=np.inf)))


def _keys(sets: np.ndarray) -> np.ndarray:
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    return packed.view(f"S{packed.shape[1]}").ravel()


class Prover(Task):
    """It keeps the examinations that it has begun, and takes each a slice further at a time."""

    def __init__(self, agenda: Agenda, share: float, at_once: bool) -> None:
        """Unless it starts at once, it waits until it is needed."""
        super().__init__(agenda.search)
        self._agenda, self._share, self._at_once = agenda, share, at_once
        self._examinations: dict[Depots, tuple[Examination | JointExamination, Steps]] = {}
        self._depots: Depots | None = None  # of this slice; None while it lists the designs
        self._choice: tuple[object, Depots | None] = None, None  # and what it was made from
        self._spent, self._has_ended = 0.0, False
        self.is_promising = True  # pricing is quick, or a plan of the lowest design would win

    def share(self) -> float:
        if not (self._at_once or self._agenda.is_needed()):
            return 0.0
        return self._share * bool(self._agenda.wants_listing() or self._most_urgent())

    def leads(self) -> bool:
        """Whether its work is likely to decide a hard instance."""
        return self._agenda.would_win and self._agenda.is_needed() and bool(self.share())

    def begin(self) -> None:
        agenda, self._spent, self._has_ended = self._agenda, 0.0, False
        if agenda.wants_listing():
            self._depots, agenda.listed_at = None, self.search.ledger.cutoff()
        else:
            self._depots = depots = self._most_urgent()
            assert depots is not None
            agenda.owner[depots] = self
            agenda.spent.setdefault(depots, 0.0)

    def step(self) -> bool:
        meter = Meter()
        with self.search.journal.timing("design proofs"):
            if self._depots is None:
                self._list_designs()
                return False
            if self._depots not in self._examinations:
                kind = JointExamination if self._depots == self._agenda.joint else Examination
                examination = kind(self._examiner, self._depots)
                self._examinations[self._depots] = examination, examination.steps()
            self._has_ended = not advances(self._examinations[self._depots][1])
        self._spent += meter.read()
        return not (self._has_ended or self.search.board.suggestions)

    def end(self) -> None:
        agenda, depots, ledger = self._agenda, self._depots, self._agenda.search.ledger
        if depots is not None:
            agenda.spent[depots] += self._spent
            agenda.surveyed |= {depots} if self._examinations[depots][0].is_surveyed else set()
        if depots is not None and self._has_ended:
            cutoff = min(ledger.cutoff(), np.finfo(float).max)
            lowest = min(ledger.table.open_sizes(depots, cutoff).values(), default=cutoff)
            agenda.wakes_at[depots] = (
                -1.0 if depots == agenda.joint else lowest + RETRY * (cutoff - lowest)
            )
        open_sets = agenda.are_open(list(self._examinations))
        for begun, is_open in zip(list(self._examinations), open_sets):
            if (begun == depots and self._has_ended) or not (is_open or begun == agenda.joint):
                del self._examinations[begun], agenda.owner[begun]
                agenda.surveyed.discard(begun)
        self._choice = None, None
        agenda.review()
        self.is_promising = self._examiner.prices_quickly() or agenda.would_win
        agenda.report()

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.search, self._agenda.scale)

    def _most_urgent(self) -> Depots | None:
        agenda, ledger = self._agenda, self._agenda.search.ledger
        state = ledger.table, ledger.cutoff(), len(agenda.owner), agenda.joint
        if self._choice[0] != state:
            self._choice = state, agenda.most_urgent(self)
        return self._choice[1]

    def _list_designs(self) -> None:
        """If they are too many, all depots together still show how few routes will do."""
        problem, ledger = self.search.problem, self.search.ledger
        table = problem.table_of_all(ledger.cutoff())
        ledger.add(Listing(table or problem.table_of(problem.designs.allowed, ledger.cutoff())))
