"""What the methods of a solve share: sets of designs, the tree, the ledger and the scheduler."""
