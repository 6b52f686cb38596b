"""A start from an approximate model of any tree, which treats one echelon at a time."""
