"""The level of demand, and how far it may move.

Each series is `filter`ed under many `motions`. The series' `pooling` tells how much to believe
each, and the `spread` of their mixture gives the paces.
"""
