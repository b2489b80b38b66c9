def warm_up(log=None): return 0.0
