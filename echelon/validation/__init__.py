"""Analytic models beside simulation."""
