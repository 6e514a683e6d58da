"""Background work: worker processes and the disk cache. The rest of the solver does not import this."""
