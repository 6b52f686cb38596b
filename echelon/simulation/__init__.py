"""The two engines, their random streams, and statistics over replications."""
