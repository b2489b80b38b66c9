"""Tools for those who write cut families: refute one, and measure what it is worth."""

from bac.cutlab.refute import check_family

__all__ = ["check_family"]
