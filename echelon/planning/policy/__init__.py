"""From an item's forecast to its best policies.

The shared `template` and the `item_values` give its study. The `search` answers that by `formula`
where one is exact. All else is `simulated`, in `steps` where sales are many. Under one target for
all items, the `allocation` then picks from each item's menu.
"""
