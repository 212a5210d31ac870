"""Each frame of one bag, with the pose at its stamp. Frames that have none are counted by their reason."""

import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vision_sls_core.util.arrays import FloatArray, Image
from vision_sls_core.util.errors import InputError
from vision_sls_perception.data.bags.bag import Bag, message_of, stamp_seconds
from vision_sls_perception.data.bags.tracks import Chain
from vision_sls_perception.sensors.decoding import decode

# Seconds between the arrival of a frame and of the poses with its stamp, past which the clocks are suspect.
_SKEW = 1.0


@dataclass
class Tally:
    """Skipped frames by reason, with the first example of each, and all else that the user should know."""

    skipped: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def skip(self, reason: str, example: str) -> None:
        """Count a frame."""
        self.skipped[reason] += 1
        self.examples.setdefault(reason, example)

    def lines(self) -> list[str]:
        """One for each reason."""
        return [f"{count:,} skipped as {reason}: {self.examples[reason]}" for reason, count in self.skipped.items()]


def pairs(
    bag: Bag, images: str, poses: Chain, max_gap: float, tally: Tally
) -> Iterator[tuple[float, Image, FloatArray] | None]:
    """The stamp, picture and pose of each frame, or None for one that is skipped."""
    samples, lags, last = poses.motion_track.samples, array.array("d"), None
    stamps, delays = samples[:, 0].copy(), samples[:, 1] - samples[:, 0]
    for number, record in enumerate((record for record in bag.records() if record.topic == images), 1):
        try:
            message = message_of(record)
            picture, stamp = decode(message), stamp_seconds(message)
        except InputError as error:
            tally.skip("undecodable", f"frame {number} of {images}: {error}")
            yield None
            continue
        lags.append(lag := 1e-9 * record.received - stamp - float(np.interp(stamp, stamps, delays)))
        pose, is_repeat, last = poses.pose_at(stamp, max_gap), stamp == last, stamp
        if not stamp and abs(lag) > _SKEW:
            tally.skip("unstamped", f"frame {number} of {images} has a stamp of zero. Have its driver stamp it.")
        elif is_repeat:
            tally.skip("repeated", f"frame {number} has the stamp of the one before.")
        elif pose is not None:
            yield stamp, picture, pose
            continue
        elif stamps[0] <= stamp <= stamps[-1]:
            tally.skip(
                "pose_gap", f"{poses.name} has no two poses within --max-gap, {max_gap:g} s, round frame {number}."
            )
        elif abs(lag) > _SKEW:
            tally.skip("clock_skew", _skew(lag, images, poses))
        else:
            tally.skip("outside_poses", f"frame {number} is from before the first pose or after the last.")
        yield None
    if lags and abs(typical := float(np.median(lags))) > _SKEW:
        tally.warnings.append(
            f"Clock skew: {_skew(typical, images, poses)} Unless it is only a delay, every pair is wrong."
        )


def _skew(lag: float, images: str, poses: Chain) -> str:
    size = f"{abs(lag) / 86400:.1f} days" if abs(lag) > 86400 else f"{abs(lag):.1f} s"
    return (
        f"the clock of {images} is {size} {'behind' if lag > 0 else 'ahead of'} that of {poses.name}. "
        "Synchronise the computers' clocks, and record again."
    )
