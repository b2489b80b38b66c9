"""Design proofs: what pricing shows about each set of depots and number of routes."""
