"""The `planner` of all items at one date, whose `runner` stores each answer under its `keys`."""
