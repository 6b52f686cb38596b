"""The jobs that join campaign, surrogate and optimisation."""
