"""The problem itself: instances, plans, route arithmetic and the independent checker."""
