"""The readers of what operators have: tables, feeds and road matrices."""
