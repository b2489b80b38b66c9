"""From a city's spreadsheet or station feed to an instance."""
