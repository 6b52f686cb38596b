"""The search for the best policy: on a surrogate, by simulation, and among the finalists."""
