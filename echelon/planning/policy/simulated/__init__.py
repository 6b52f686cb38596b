"""Any network, by simulation.

The `scenes` stand for the forecast, and a `sample` runs policies on them. From the `starts`,
`tuning` moves batches and suppliers while the shops' `levels` follow. `choosing` joins these.
"""
