"""Simulate, model and optimise multi-echelon inventory networks."""
