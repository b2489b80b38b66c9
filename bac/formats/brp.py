"""Bike rebalancing files (Dell'Amico, Hadjicostantinou, Iori and Novellani, 2014).

The number of nodes, depot first; a demand for each, positive to pick up; the capacity; the matrix.
"""

from typing import Any

from bac.formats import classic
from bac.formats.files import Log


def recognise(text: str) -> bool:
    words, nodes, _ = classic.shape(text)
    return nodes > 1 and words == 2 + nodes + nodes**2


def parse(text: str, rounding: str | None, log: Log) -> dict[str, Any]:
    numbers = classic.Numbers(text)
    nodes = numbers.size("the number of nodes")
    demands = numbers.take(nodes, "the demands")
    (capacity,) = numbers.take(1, "the capacity")
    distances = classic.keep_matrix(numbers.table(nodes, nodes, "the distances"), rounding)
    numbers.finish()
    if demands[0]:
        log(f"the depot's own demand, {demands[0]:g}, is not used: it supplies or takes any number")
    stations = [{"id": j, "usable": demands[j], "broken": 0} for j in range(1, nodes)]
    return classic.instance([classic.depot(0)], stations, distances, capacity)
