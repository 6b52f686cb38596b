"""What a plan hands over: what needs attention, its files, and its items as study files."""
