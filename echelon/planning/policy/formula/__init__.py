"""One shop, with no simulation. `answering` says where that can be done.

If its customers wait, `curves` gives the results at each inventory position, `positions` the time
that a policy spends at each, and `shop` and `tables` join the two. If they leave, `lost_sales`
follows one order cycle, and `losing_shop` prices it. `optimum` and `every_rule` search the rules.
"""
