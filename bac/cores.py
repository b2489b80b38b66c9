"""How many cores this process may use."""

import math
import os
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path

from threadpoolctl import ThreadpoolController

GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")
"""Where a cluster's scheduler states a job's cores. It need not bind the job to them."""
CGROUP = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    allowed = len(affinity(0)) if affinity else os.cpu_count() or 1
    granted = [int(value) for name in GRANTS if (value := os.environ.get(name, "")).isdecimal()]
    return max(1, min(allowed, *granted, _quota() or allowed))


def without_blas_threads() -> AbstractContextManager:
    """Keep numpy from using every core of the machine for a product of matrices."""
    return _thread_pools().limit(limits=1, user_api="blas")


_thread_pools = cache(ThreadpoolController)


def _quota() -> int | None:
    """A container's share of CPU time, in cores, under either version of Linux's control groups."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # "max" is no limit
            quota, period = map(int, " ".join((CGROUP / f).read_text() for f in files).split())
            return math.ceil(quota / period) if quota > 0 else None
    return None
