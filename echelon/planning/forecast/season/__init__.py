"""Patterns by the day of the week and the time of year, shared within a `family` of series."""
