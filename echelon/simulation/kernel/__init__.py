"""The compiled engine: the rules of `processes.py`, over flat arrays and without the GIL."""
