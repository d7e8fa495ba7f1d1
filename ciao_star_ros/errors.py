"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that the planner refuses. The message is one line: `key: cause`."""
