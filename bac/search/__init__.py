"""What the methods of a solve share: sets of designs, facts, the ledger and the scheduler."""
