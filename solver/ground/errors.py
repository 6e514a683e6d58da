"""The ways in which a solve fails."""


class ProblemError(ValueError):
    """The problem is invalid. `key` names the field at fault, and `cause` says what is wrong with it."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(key, cause)
        self.key = key
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}"


class ConvergenceError(RuntimeError):
    """A time step could not be solved to the promised accuracy, so there is no result."""
