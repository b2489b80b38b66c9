"""Random numbers for the kernels. The state is ours, so solves on other threads do not share it."""

import numpy as np

from cuts.kit.jit import step


@step
def uniform(state: np.ndarray) -> float:
    """In (0, 1], by xorshift."""
    bits = state[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    state[0] = bits
    return (np.int64(bits >> np.uint64(11)) + 1) / 2.0**53


@step
def below(state: np.ndarray, count: int) -> int:
    return min(int(uniform(state) * count), count - 1)
