"""Distances from coordinates."""

import numpy as np

EARTH_RADIUS = 6_371_008.8  # metres, the mean
ROUNDINGS = ("none", "nearest", "up")


def euclidean(points: np.ndarray) -> np.ndarray:
    step = points[:, None, :] - points[None, :, :]
    return np.sqrt((step**2).sum(axis=2))


def great_circle(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Metres between (latitude, longitude) pairs in degrees, by the haversine formula."""
    (lat, lon), (to_lat, to_lon) = np.radians(starts).T[:, :, None], np.radians(ends).T
    half_chord = (
        np.sin((lat - to_lat) / 2) ** 2
        + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    )
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(half_chord.clip(0, 1)))


def rounded(distances: np.ndarray, rounding: str) -> np.ndarray:
    """`nearest` takes halves up. A whole number computed a hair too high stays whole."""
    if rounding == "nearest":
        return np.floor(distances.round(9) + 0.5)
    if rounding == "up":
        return np.ceil(distances.round(9))
    return distances
