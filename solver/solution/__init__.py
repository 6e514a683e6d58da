"""Solve a problem. `choice.method_for` returns its `Method`, that a `Result`, and `Solution` is its public face."""
