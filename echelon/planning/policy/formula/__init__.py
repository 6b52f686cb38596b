"""One shop whose customers all wait, with no simulation.

`curves` gives the results at each inventory position, and `positions` the time that a policy spends
at each. `shop` joins the two, and `optimum` searches them.
"""
