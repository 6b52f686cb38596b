"""Policies for many items at once, from their sales.

`plan` leads: a `forecast` of all the items' demand, the best `policy` for each `item`, a `backtest`
of both on the past, and the `orders` to place now.
"""
