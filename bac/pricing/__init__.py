"""The cheapest routes at given prices, and all routes within a gap. It knows no LP and no tree."""
