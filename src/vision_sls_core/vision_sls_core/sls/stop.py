"""How far a stop can go: a step's command leaves late and is the last, so the base holds it, and then brakes.

The base may also be told to brake at any moment before its time-out.
"""

from typing import NamedTuple

import numpy as np

from vision_sls_core.models.wheeled_base import HEADING, POSITION, VELOCITY
from vision_sls_core.problem.scenario import Box, Scenario
from vision_sls_core.util.arrays import FloatArray, wrap

_SLICES = 8
"""Of the time for which the command is held. Braking is one more."""


class _Slices(NamedTuple):
    """For each step and each slice of its stop, the most that the wheels do.

    `lengths` is the way forwards and backwards in that slice, and `turned` the angle to the left and to the right of
    the step's heading, both of shape (n, 2, slices). `angle` is all the turning, and `ends` has each slice's last time.
    """

    lengths: FloatArray
    turned: FloatArray
    angle: FloatArray
    ends: FloatArray


def commands_within(scenario: Scenario, points: FloatArray, widths: FloatArray) -> Box:
    """The speeds and turn rates that each step can send inside its tubes, shape (T + 1, 2).

    A command is the mean of its step's and the next one's, and the last step's is its own. A tube counts only up to
    the limits.
    """
    limits, spread = scenario.state_limits, np.nan_to_num(widths[:, VELOCITY], nan=np.inf, posinf=np.inf)
    ends = np.clip(points[:, VELOCITY] + np.array([-spread, spread]), limits.lower[VELOCITY], limits.upper[VELOCITY])
    ends[:, :-1] = (ends[:, :-1] + ends[:, 1:]) / 2
    return Box(ends[0], ends[1])


def stop_reach(scenario: Scenario, commands: Box, bearings: FloatArray, spread: FloatArray) -> FloatArray:
    """The furthest that a stop from each step goes in some directions, at `bearings` from its heading, shape (n, m).

    The heading is known to within `spread`, shape (n,). The commands are those of successive steps from the start.
    """
    (lengths, turned, angle, ends), rate = _slices(scenario, commands), scenario.process_rate
    any_way, heading_error = np.linalg.norm(rate[POSITION]) * ends[:, -1], spread[:, None] + rate[HEADING] * ends
    if (slip := scenario.slip) is not None:
        _, across, heading = slip.matrix @ [lengths.max(axis=1).sum(axis=1), angle]
        any_way = any_way + across + slip.per_radian[0] * angle
        lengths, heading_error = (1 + slip.per_metre[0]) * lengths, heading_error + heading[:, None]

    middle, half = (turned[:, 0] - turned[:, 1]) / 2, turned.mean(axis=1) + heading_error
    off = np.abs(wrap(bearings[..., None] - middle[:, None]))
    ahead, behind = (np.cos(np.clip(each - half[:, None], 0, np.pi / 2)) for each in (off, np.pi - off))
    return any_way[:, None] + np.maximum(ahead * lengths[:, None, 0], behind * lengths[:, None, 1]).sum(axis=-1)


def longest_stop(scenario: Scenario) -> float:
    """In metres, in any direction, from any command within the limits. Zero if the scenario keeps no room to stop."""
    if not scenario.reserve.stop:
        return 0.0
    commands = Box(scenario.state_limits.lower[None, VELOCITY], scenario.state_limits.upper[None, VELOCITY])
    return float(stop_reach(scenario, commands, np.zeros((1, 1)), np.full(1, np.pi))[0, 0])


def _slices(scenario: Scenario, commands: Box) -> _Slices:
    base, delay, limits = scenario.model.base, scenario.delay_to_wheels, scenario.state_limits
    assert base is not None
    unknown = scenario.dt / 2 * scenario.input_before_start
    first = np.clip(scenario.start[VELOCITY] + [-unknown, unknown], limits.lower[VELOCITY], limits.upper[VELOCITY])
    # The last two axes are speed and turn rate, and the most in the positive direction and in the negative one.
    sent = np.stack([np.vstack([first[1], commands.upper]), -np.vstack([first[0], commands.lower])], axis=-1)
    # On a ramp, the speed and the turn rate each stay between the old command's and the new one's.
    held, either = sent[1:], np.maximum(sent[1:], sent[:-1])
    ramp = delay + base.at_wheel(scenario.dt * scenario.input_limits.greatest) / base.wheel_acceleration
    times, each = np.linspace(0, delay + base.timeout, _SLICES + 1, retstep=True)
    ways = each * np.where(times[:-1] < ramp, either[..., None], held[..., None])

    moving = np.maximum(either, 0)
    fastest = moving.max(axis=2, keepdims=True)
    braking_way = base.ramp_lag(moving[:, 0], fastest[:, 1], np.maximum)[0]
    braking_turn = base.ramp_lag(fastest[:, 0], moving[:, 1], np.maximum)[1]
    at_rest = times[-1] + base.at_wheel(fastest[..., 0]) / base.wheel_acceleration

    turned = ways[:, 1].cumsum(axis=-1) - np.minimum(ways[:, 1], 0)  # At a slice's end, or at its start.
    return _Slices(
        lengths=np.dstack([np.maximum(ways[:, 0], 0), braking_way]),
        turned=np.dstack([turned, turned.max(axis=-1) + braking_turn]),
        angle=ways[:, 1].max(axis=1).sum(axis=-1) + braking_turn.max(axis=1),
        ends=np.c_[np.tile(times[1:], (len(held), 1)), at_rest],
    )
