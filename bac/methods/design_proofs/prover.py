"""The task that examines sets of depots."""

from functools import cached_property

from bac.methods.design_proofs.agenda import Agenda, Depots
from bac.methods.design_proofs.examination import Examination, Examiner, Steps, advances
from bac.methods.design_proofs.joint import JointExamination
from bac.search.facts import Listing
from bac.search.scheduler import Task
from cuts.kit.work import Meter


class Prover(Task):
    """It keeps the examinations that it has begun, and takes each a slice further at a time."""

    def __init__(self, agenda: Agenda, share: float, at_once: bool) -> None:
        """Unless it starts at once, it waits until it is needed."""
        super().__init__(agenda.search)
        self._agenda, self._share, self._at_once = agenda, share, at_once
        self._examinations: dict[Depots, tuple[Examination | JointExamination, Steps]] = {}
        self._depots: Depots | None = None  # of this slice; None while it lists the designs
        self._spent, self._has_ended = 0.0, False
        self.is_promising = True  # pricing is quick, or a plan of the lowest design would win

    def share(self) -> float:
        if not (self._at_once or self._agenda.is_needed()):
            return 0.0
        return self._share * bool(self._agenda.wants_listing() or self._agenda.most_urgent(self))

    def leads(self) -> bool:
        """Whether its work is likely to decide a hard instance."""
        return self._agenda.would_win and self._agenda.is_needed() and bool(self.share())

    def begin(self) -> None:
        agenda, self._spent, self._has_ended = self._agenda, 0.0, False
        if agenda.wants_listing():
            self._depots, agenda.listed_at = None, self.search.ledger.cutoff()
        else:
            self._depots = depots = agenda.most_urgent(self)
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
        agenda, depots = self._agenda, self._depots
        if depots is not None:
            agenda.spent[depots] += self._spent
            if self._examinations[depots][0].is_surveyed:
                agenda.surveyed.add(depots)
            else:
                agenda.surveyed.discard(depots)
            if self._has_ended:
                agenda.put_to_sleep(depots)
        for begun in list(self._examinations):
            if (begun == depots and self._has_ended) or begun not in agenda.gaps():
                del self._examinations[begun], agenda.owner[begun]
                agenda.surveyed.discard(begun)
        agenda.review()
        self.is_promising = self._examiner.prices_quickly() or agenda.would_win

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.search, self._agenda.scale)

    def _list_designs(self) -> None:
        """If they are too many, all depots together still show how few routes will do."""
        problem, ledger = self.search.problem, self.search.ledger
        table = problem.table_of_all(ledger.cutoff())
        ledger.add(Listing(table or problem.table_of(problem.designs.allowed, ledger.cutoff())))
