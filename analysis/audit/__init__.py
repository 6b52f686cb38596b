"""Random problems that nobody chose, run with default settings. See docs/results/audit.md."""
