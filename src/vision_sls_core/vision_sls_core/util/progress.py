"""How long steps say how far they are, without knowing who is watching."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with the name of the step, the units done, and the units in all."""


def silent(step: str, done: int, total: int) -> None:
    """Show nothing."""
