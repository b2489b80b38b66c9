"""The master LP: routes as columns, its rows, its duals, and the LP itself."""
