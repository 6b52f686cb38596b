"""What a series is like, apart from its level: its `lifetime`, `sizes` and `sold_out` periods."""
