"""The result of one check."""

from typing import NamedTuple


class Finding(NamedTuple):
    """A check failed if it has a `fix`. With only a `warning` the robot can drive, but less well."""

    check: str
    found: str
    fix: str = ""
    warning: str = ""

    def __str__(self) -> str:
        verdict, advice = "FAIL" if self.fix else "warn" if self.warning else "ok", self.fix or self.warning
        return f"{verdict:4}  {self.check}: {self.found}" + f"\n      {advice}" * bool(advice)
