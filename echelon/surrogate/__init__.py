"""Fitted models of any table. Knows nothing of simulation."""
