"""How near a drive has come to each check's limit."""


class Usage:
    """`shares` has the greatest share of each allowance so far. At 1, its check fails."""

    def __init__(self) -> None:
        self.shares: dict[str, float] = {}

    def note(self, name: str, share: float) -> None:
        """Take one step's share."""
        self.shares[name] = max(self.shares.get(name, 0.0), float(share))
