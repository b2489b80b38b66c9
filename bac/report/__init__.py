"""Results for people: text, plots and maps."""
