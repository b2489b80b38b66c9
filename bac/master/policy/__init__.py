"""What to try next, and for how long. A policy can make a solve slow, but not wrong."""
