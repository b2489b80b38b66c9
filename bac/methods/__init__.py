"""The methods. Each is a module with `solve(search)`, named in `bac.solve.METHODS`."""
