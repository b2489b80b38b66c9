"""What families that use pricing are written with."""
