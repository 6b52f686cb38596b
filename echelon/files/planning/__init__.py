"""The tables that a plan may read beside its history: the stock, and the user's own forecast.

`sheets` finds them in one workbook, and `labels` matches their rows to the items and locations.
"""
