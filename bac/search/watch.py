"""The calling thread's part in a solve: it keeps the deadline, reports, and loses no plan."""

import gc
import math
import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from threading import Event

from bac.errors import InternalError
from bac.problem.result import Progress, Result
from bac.search.budget import Stop, StopReason, stop_for
from bac.search.outcome import result_of, result_so_far
from bac.search.scheduler import start_thread
from bac.search.search import Search
from bac.solvers.interface import keeping_seat
from cuts.kit.separator import InvalidCutError
from cuts.kit.work import charged_to

TICK = 0.1
"""Seconds between two looks at a search."""
GRACE = 0.25
"""Seconds for which a method may run on after it was told to stop."""
CHECKPOINT_SECONDS, LONGEST_UNSAVED = 2.0, 10.0
"""The least and the most time between two checkpoints. Designs close while the bounds stand still."""
COLLECTED_AFTER = 1.5
"""Seconds. A longer search may leave hundreds of megabytes, in too few objects to wake the collector."""
SURVIVED = (StopReason.SIGNAL, StopReason.MEMORY)
"""These end a solve with a result. Any other fault is raised."""
RUNNING = Stop(StopReason.RUNNING, "this is a checkpoint of a solve that had not ended")


class Watch:
    def __init__(
        self,
        search: Search,
        progress: Callable[[Progress], None] | None,
        checkpoint: Callable[[Result], None] | None,
    ) -> None:
        self._search, self._progress, self._checkpoint = search, progress, checkpoint
        self._ended = Event()
        self._saved = Progress(-math.inf, None, None, None, 0)

    def run(self, work: Callable[[], None]) -> Result:
        """Do the work on its own thread, so that this one stays free to report and to take signals.

        If the work is deep in a solver when it should stop, it is left to end by itself, and the
        plan and bound so far are used.
        """
        search = self._search
        try:
            _ = search.problem.statement, search.problem.digest_with_ids  # within the time limit
            self._report()
            start_thread(partial(self._guarded, work), "bac-search")
            while (
                not self._ended.wait(min(TICK, search.budget.seconds_left()))
                and search.budget.seconds_left()
            ):
                self._report()
        except BaseException as error:
            search.journal.faults.append(error)
        search.budget.halt()
        try:
            self._ended.wait(GRACE)
        except KeyboardInterrupt as error:
            search.journal.faults.append(error)
        return self._result(tuple(search.journal.faults))

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            with keeping_seat(), charged_to(self._search.budget.work):
                work()
        except BaseException as error:
            self._search.journal.faults.append(error)
        if self._search.budget.seconds() > COLLECTED_AFTER:
            gc.collect()
        self._ended.set()

    def _report(self) -> None:
        now, saved = self._search.progress(), self._saved
        improved = (now.objective, now.lower_bound) != (saved.objective, saved.lower_bound)
        is_due = now.seconds >= saved.seconds + (
            CHECKPOINT_SECONDS if improved else LONGEST_UNSAVED
        )
        if self._checkpoint and is_due and now.objective is not None:
            self._saved = now
            self._checkpoint(result_so_far(self._search, RUNNING))
        if self._progress:
            self._progress(now)

    def _result(self, faults: tuple[BaseException, ...]) -> Result:
        search = self._search
        for fault in faults:
            if stop_for(fault).reason not in SURVIVED:
                self._rescue(fault)
                raise fault
        for fault in faults:
            traceback.clear_frames(fault.__traceback__)  # they may hold all the memory
        return result_of(search, stop_for(faults[0]) if faults else search.journal.stop)

    def _rescue(self, fault: BaseException) -> None:
        """Save the plan, which has passed the checker whatever failed. A contradiction voids the bound."""
        search, stop = self._search, stop_for(fault)
        if not (self._checkpoint and search.ledger.has_answer):
            return
        if (refusal := search.journal.stop) and str(fault).startswith(refusal.words):
            stop = refusal  # the method has refused to go on, and has said why
        result = result_so_far(search, stop)
        if isinstance(fault, InternalError | InvalidCutError):
            stats = result.stats | {"stop_reason": stop.reason.value, "reason": stop.words}
            stats |= {"history": [], "root_bound": None, "seconds_to_paper_gap": None}
            result = replace(
                result,
                status="interrupted",
                lower_bound=None,
                stats=stats,
                designs=None,
                ruled_out=None,
            )
        self._checkpoint(result)
