"""Values as planners write them: times and rates with units, and holding as a share of a cost."""
