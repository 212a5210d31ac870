"""The first steps of a plan that begins in the past: those that the plan before it drives."""

from dataclasses import dataclass

from vision_sls_core.util.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class FixedSteps:
    """The first m steps of a plan's arrays, which the solver has to leave as they are.

    The frame of step 0 went into the start's box, and was carried through a step whose slip the new tubes do not
    hold. So no step has gains on it, a later one neither.
    """

    inputs: FloatArray
    gains: FloatArray
    observation_bound: FloatArray | None = None

    def __len__(self) -> int:
        return len(self.inputs)
