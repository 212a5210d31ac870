"""What every node does the same way: reading its parameters, spinning, and exiting."""

import contextlib
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from threadpoolctl import threadpool_limits

from vision_sls_core.errors import InputError, VisionSlsError
from vision_sls_core.scenario import Scenario
from vision_sls_core.scenario_file import load_scenario

_Value = TypeVar("_Value", str, int, float, bool)


def declare(node: Node, name: str, default: _Value, description: str, *, read_only: bool = False) -> _Value:
    """Declare a parameter, and return its value."""
    try:
        declared = node.declare_parameter(
            name, default, ParameterDescriptor(description=description, read_only=read_only)
        )
    except InvalidParameterTypeException as error:
        raise InputError(f"The parameter {name} must be of type {type(default).__name__}.") from error
    value: _Value = declared.value
    return value


def parameter(node: Node, name: str, default: _Value, description: str) -> _Value:
    """Declare a parameter that is read once, and return its value."""
    return declare(node, name, default, description, read_only=True)


def path_of(node: Node, name: str) -> Path:
    """A declared file or folder that has to be given."""
    if not (value := node.get_parameter(name).value):
        raise InputError(f"The parameter {name} is not set. {node.describe_parameter(name).description}")
    return Path(value).expanduser()


def declare_scenario(node: Node, *, read_only: bool = False) -> None:
    """The parameters of `scenario_of`."""
    declare(node, "scenario", "", "A scenario file.", read_only=read_only)
    declare(node, "model", "", "A perception model's folder, in place of the scenario's.", read_only=read_only)
    declare(node, "model_library", "", "A folder of perception models that a scenario may name.", read_only=read_only)


def scenario_of(node: Node) -> Scenario:
    """The scenario that the node's parameters name."""
    library, model = (
        path_of(node, name) if node.get_parameter(name).value else None for name in ("model_library", "model")
    )
    return load_scenario(path_of(node, "scenario"), library, model=model)


def spin(make_node: Callable[[], Node]) -> None:
    """Run a node until it is interrupted or raises `SystemExit`. Our own errors exit as on the command line."""
    # rclpy's own handlers close the context first, and then a node cannot send its last command.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    threadpool_limits(1)  # Several nodes share few cores, and idle BLAS threads spin.
    try:
        with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
            executor, node = SingleThreadedExecutor(), make_node()
            stack.callback(node.destroy_node)
            executor.add_node(node)
            while True:
                executor.spin_once(timeout_sec=0.1)  # Python handles signals only between waits.
    except VisionSlsError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        rclpy.try_shutdown()


def _interrupt(*_: object) -> None:
    # Under a launcher, Ctrl-C arrives twice. The second must not cut the clean-up short.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt
