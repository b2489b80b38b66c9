"""A fingerprint of an instance's numbers, which its names, ids and order do not change."""

import hashlib
import zlib

import numpy as np

from bac.problem.instance import Instance, Place
from bac.problem.schema import Record

DROPPED_BITS = 22
"""Numbers count to nine digits, since the last ones of a great circle differ between processors."""
NAMING = {*Place.model_fields}


def digest(instance: Instance, with_depot_ids: bool = False) -> str:
    """Hash each place with its days and arcs, and add up the hashes, so that no order counts."""
    m = len(instance.depots)
    places = np.array([_of_record(place) for place in instance.places])
    if with_depot_ids:
        places[:m] += np.array(
            [zlib.crc32(depot.id.encode()) for depot in instance.depots], np.uint64
        )
    days = [instance.on(day) for day in instance.days]
    weights = _hashed([day.weight for day in instance.days])
    if days:  # the stations' own demands then count for nothing
        demands = np.array([[_of_record(s) for s in day.stations] for day in days])
        places[m:] = _paired(weights[:, None], demands).sum(axis=0)
        weights = _paired(weights, _paired(places[m:], demands).sum(axis=1))
    for matrix in (instance.distances, instance.travel):
        for directed in (matrix, matrix.T):
            places = _paired(
                places, np.array([_paired(places, _hashed(r)).sum() for r in directed])
            )
    vehicles = np.array([_of_record(vehicle) for vehicle in instance.vehicles])
    limits = _hashed([instance.max_route_distance, instance.max_trips])
    parts = np.sort(places), np.sort(vehicles), np.sort(weights), limits
    return hashlib.sha256(np.concatenate(parts).astype("<u8").tobytes()).hexdigest()[:16]


def _of_record(record: Record) -> np.uint64:
    numbers = _hashed([value for key, value in record if key not in NAMING])
    return _paired(np.arange(len(numbers), dtype=np.uint64), numbers).sum()


def _hashed(numbers: np.ndarray | list) -> np.ndarray:
    """Hash each number. None stands for infinity."""
    values = np.nan_to_num(np.array(numbers, float), nan=np.inf, posinf=np.inf) + 0.0  # not -0
    return _mixed(((values.view(np.uint64) >> (DROPPED_BITS - 1)) + 1) >> 1)


def _paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return _mixed(3 * first + second)


def _mixed(bits: np.ndarray) -> np.ndarray:
    """Spread each bit over the whole word, by the finaliser of SplitMix64."""
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return np.asarray(bits ^ bits >> 31)
