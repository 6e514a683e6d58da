"""Background work. The rest of the solver does not import this.

A `Task` is a function with its arguments. The `Scheduler` gives it a `Job`, which is taken from the cache or waits in a
`Lane` for a `Worker`. The job ends with the function's result, or with a `Failure`.
"""
