"""Which set of depots to examine next."""

import math
from collections.abc import Collection

import numpy as np

from bac.methods.design_proofs.examination import would_win
from bac.problem.scale import Scale
from bac.search.scheduler import Task
from bac.search.search import Search

Depots = tuple[int, ...]

RETRY = 0.6
"""A set is examined again once a better plan has cut its gap to this share."""
RELIST = 0.99
"""Designs that were too many to list are tried again once the cutoff has fallen to this share."""
REJOIN = 0.25
"""The depots of the open sets are merged again once those sets have fallen to this share."""
UNSURVEYED = 16
"""How much more urgent a set is from its first step until it has its cheap bounds."""
MANY_BEGUN = 32
"""With so many sets begun, a new one is half as urgent."""
FEW_SETS = 8
"""A tree does as well with so few sets of depots."""


class Agenda:
    """What the provers of one search share. It changes only in the scheduler's turns."""

    def __init__(self, search: Search, scale: Scale, bounds_solve: bool) -> None:
        self.search, self.scale, self._bounds_solve = search, scale, bounds_solve
        self.owner: dict[Depots, Task] = {}  # of each set whose examination has begun
        self.spent: dict[Depots, float] = {}
        self.surveyed = set[Depots]()  # those of the owned sets that have had their cheap bounds
        self.wakes_at: dict[Depots, float] = {}  # the cutoff below which there is more to try
        self.listed_at: float | None = None  # the cutoff at the last try to list all designs
        self.would_win = True  # a plan of the lowest design would be a clear gain
        self.joint: Depots | None = None  # the depots that are to be merged
        self._joined_sets = math.inf  # how many sets were open when those were chosen
        self._tied_at = math.inf  # the cutoff at which a joint bound on the cost came to matter
        self._is_wide = False  # many sets were open when the instance turned out hard
        self._gaps: tuple[object, dict[Depots, float]] = None, {}  # and what they were made from

    def wants_listing(self) -> bool:
        ledger = self.search.ledger
        is_due = self.listed_at is None or ledger.cutoff() < RELIST * self.listed_at
        return is_due and not ledger.table.complete

    def is_needed(self) -> bool:
        """On a hard instance with many sets. A count of routes says little of a mixed fleet."""
        search, is_wide = self.search, self._is_wide or self.wants_listing()
        return search.budget.is_hard() and is_wide and search.presolved.type_count == 1

    def most_urgent(self, prover: Task) -> Depots | None:
        """The widest gap holds back the bound, but no set may take all the time."""
        cutoff = self.search.ledger.cutoff()
        urgency = {
            depots: self._weight(depots) * gap**2
            for depots, gap in self.gaps().items()
            if self.owner.get(depots, prover) is prover
            and cutoff <= self.wakes_at.get(depots, np.inf)
        }
        return max(urgency, key=urgency.__getitem__, default=None)

    def gaps(self) -> dict[Depots, float]:
        """Of the open sets that have had a turn, of the next one, and of the joint depots."""
        table, cutoff = self.search.ledger.table, self.search.ledger.cutoff()
        if self._gaps[0] != (state := (table, cutoff, len(self.spent), self.joint)):
            lowest = table.bound.min(axis=1, initial=np.inf)
            rows = np.flatnonzero(lowest < cutoff)
            sets, gaps = table.sets[rows], np.minimum(cutoff - lowest[rows], self.scale.reference)
            is_met = _are_among(sets, self.spent)
            chosen = np.flatnonzero(is_met).tolist()
            chosen += [] if is_met.all() else [int(np.where(is_met, -1, gaps).argmax())]
            found = {tuple(np.flatnonzero(sets[k]).tolist()): gaps[k] for k in chosen}
            self._gaps = state, found | ({self.joint: gaps.max()} if self.joint and found else {})
        return self._gaps[1]

    def _weight(self, depots: Depots) -> float:
        """Each set gets a cheap bound before any gets a costly one, unless its gap is far smaller."""
        spent = 1 + self.spent.get(depots, 0)
        if depots == self.joint:
            return math.sqrt(len(self.search.ledger.table.sets)) / spent
        if depots not in self.owner:
            return 1 / (spent + len(self.owner) / MANY_BEGUN)
        return (1 if depots in self.surveyed else UNSURVEYED) / spent

    def put_to_sleep(self, depots: Depots) -> None:
        """Its examination has ended."""
        ledger = self.search.ledger
        cutoff = min(ledger.cutoff(), np.finfo(float).max)
        lowest = min(ledger.table.open_sizes(depots, cutoff).values(), default=cutoff)
        self.wakes_at[depots] = -1 if depots == self.joint else lowest + RETRY * (cutoff - lowest)

    def review(self) -> None:
        """After a slice. Every plan below the cutoff has an open design, once all are listed."""
        ledger = self.search.ledger
        table, lowest = ledger.table, float(ledger.table.bound.min(initial=np.inf))
        if self._bounds_solve and table.complete:
            ledger.prove(lowest)
        self.would_win = lowest < ledger.cutoff() and would_win(self.search, table.lowest())
        has_many = table.complete and len(table.sets) > FEW_SETS
        self._is_wide = has_many or (self._is_wide and self.search.budget.is_hard())
        if not self.would_win and ledger.cutoff() < RELIST * self._tied_at:
            self._joined_sets, self._tied_at = math.inf, ledger.cutoff()
        if (
            has_many
            and self.joint not in self.owner
            and len(table.sets) < REJOIN * self._joined_sets
        ):
            self._join()

    def _join(self) -> None:
        sets = self.search.ledger.table.sets
        depots = tuple(np.flatnonzero(sets.any(axis=0)).tolist())
        if len(depots) > sets.sum(axis=1).max() and depots not in self.owner:
            self.joint, self._joined_sets, self.spent[depots] = depots, len(sets), 0.0
            self.wakes_at.pop(depots, None)


def _are_among(sets: np.ndarray, known: Collection[Depots]) -> np.ndarray:
    """For each row of flags."""
    if not (len(sets) and known):
        return np.zeros(len(sets), bool)
    flags = np.zeros((len(known), sets.shape[1]), bool)
    for row, depots in zip(flags, known):
        row[list(depots)] = True
    packed = (np.ascontiguousarray(np.packbits(rows, axis=1)) for rows in (sets, flags))
    mine, theirs = (bits.view(f"S{bits.shape[1]}").ravel() for bits in packed)
    return np.isin(mine, theirs)
