"""Fit the weights of `cuts/kit/work.py` to CPU time, and show how well the present ones do.

python benchmarks/fit_work.py SAMPLES.json   # about four minutes; an existing file is reused

Each solve is cut into stretches of CPU time. The weights are those, 0 or more, that best explain the
stretches by the steps counted in them. Run it on an idle machine, and copy the weights that it prints.
"""

import json
import sys
import time
from multiprocessing import Pool
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

import bac
from bac.bench.suite import Settings, load_instance
from bac.cores import usable_cores
from bac.warm_up import warm_up
from cuts.kit import work
from cuts.kit.work import TICKS, Step

STRETCH, LONGEST_RUN = 0.4, 12  # seconds
INSTANCES = [
    "ubike-taipei-3km",
    "city-m10-n20-k10-s2",
    "capacitated-depots",
    "generate:city-m8-n35-k12-s41",
    "generate:city-m15-n55-k15-s41",
    "generate:district-m10-n35-k12-s41",
    "generate:district-m15-n55-k15-s41",
    "generate:night-m10-n35-k10-s41",
    "generate:night-m15-n55-k15-s41",
    "generate:mixed-city-m15-n55-k15-s41",
    "generate:mixed-night-m8-n30-k9-s41",
    "generate:district-m15-n55-k40-s41-b-7",
    "generate:city-m30-n110-k30-s41",
    "generate:night-m30-n110-k30-s41",
]
RUNS = [(name, method, {}) for name in INSTANCES for method in ("bpc", "bac")]
RUNS += [(name, "bac", {"cuts": "classic"}) for name in INSTANCES[1:6:2]]
RUNS += [(INSTANCES[3], "bac", {"flow": "networkx"}), (INSTANCES[0], "compact", {})]
RUNS += [(INSTANCES[4], "bpc", {"open_depots": "D1"})]
STEPS = [step for step in Step if step is not Step.GUROBI]


def stretches(name: str, method: str, options: dict) -> list[list[float]]:
    """The CPU seconds of each, and then its steps of each kind."""
    instance, rows = load_instance(name, Settings()), [np.zeros(1 + len(STEPS))]
    last = time.process_time()

    def observe(step: Step, times: float) -> None:
        """Steps are counted after they are done, so the time since the last count is theirs."""
        nonlocal last
        spent, last = time.process_time() - last, time.process_time()
        if rows[-1][0] > STRETCH and spent > 1e-4:  # it is not just more of the same call
            rows.append(np.zeros(1 + len(STEPS)))
        rows[-1][0] += spent
        rows[-1][1 + STEPS.index(step)] += times

    work.observer = observe
    bac.solve(instance, method, solver="scip", threads=1, time_limit=LONGEST_RUN, **options)
    work.observer = None
    return [row.tolist() for row in rows]


def main(path: Path) -> None:
    if not path.exists():
        warm_up(print)
        stretches(INSTANCES[0], "bac", {"flow": "networkx"})  # for the imports
        with Pool(min(2, usable_cores())) as pool:
            path.write_text(json.dumps(pool.starmap(stretches, RUNS, 1)))
    runs = [np.reshape(rows, (-1, 1 + len(STEPS))) for rows in json.loads(path.read_text())]
    present = np.array([step.ticks for step in STEPS]) / TICKS
    rows = np.vstack(runs)
    # Each run as a whole counts for as much as several stretches, however short it is.
    samples = np.vstack(
        [rows / rows[:, :1].clip(STRETCH), *(2 * r.sum(axis=0) / r[:, 0].sum() for r in runs)]
    )
    # A light pull towards the present weights settles those that the samples leave open.
    pull = 0.3 * np.eye(len(STEPS))
    factors = nnls(
        np.vstack([samples[:, 1:] * present, pull]), np.append(samples[:, 0], pull.diagonal())
    )[0]
    factors *= rows[:, 0].sum() / (rows[:, 1:] @ (present * factors)).sum()
    for step, factor, share in zip(STEPS, factors, rows[:, 1:].sum(axis=0) * present * factors):
        print(f"{step.name:16}{step.ticks:10.2g} ->{step.ticks * factor:10.2g}", end="")
        print(f"{share / rows[:, 0].sum():8.1%} of the time")
    print("Work over CPU seconds, with the present weights and with the fitted ones:")
    for (name, method, options), run in zip(RUNS, runs):
        if len(run):
            spent, *counts = run.sum(axis=0)
            ratios = (
                f"{counts @ weights / spent:6.2f}" for weights in (present, present * factors)
            )
            print(*ratios, f"{spent:6.1f} s ", name, method, *options.values())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
