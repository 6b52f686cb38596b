"""Scripts that regenerate the figures in the docs. Run one as `python -m analysis.NAME`."""
