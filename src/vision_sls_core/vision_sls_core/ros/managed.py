"""The lifecycle and the diagnostics that perception, the planner and the controller share."""

import contextlib
import gc
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from vision_sls_core.ros.nodes import parameter
from vision_sls_core.util.errors import VisionSlsError


class Health(NamedTuple):
    """What a node says of itself. `level` is OK, WARN or ERROR."""

    level: str
    message: str
    values: dict[str, object]


class ManagedNode(LifecycleNode):
    """A subclass declares its parameters, and then calls `start`. They can be set only while it is unconfigured."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._autostart = parameter(self, "autostart", True, "Configure and activate without a lifecycle manager.")
        self.steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._while_active: contextlib.ExitStack | None = None
        self._is_configured = False
        self._failure: VisionSlsError | None = None
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_timer(1.0, self._publish_diagnostics, clock=self.steady_clock)

    def configure(self) -> None:
        """Read the parameters, and check all that can be checked. Raise `VisionSlsError` to fail."""
        raise NotImplementedError

    def activate(self, undo: contextlib.ExitStack) -> None:
        """Begin to work, and put on the stack what ends that."""
        raise NotImplementedError

    def health(self) -> Health:
        """While active."""
        raise NotImplementedError

    def start(self) -> None:
        """With `autostart`, become active, or raise the reason why not."""
        self.add_on_set_parameters_callback(self._on_set_parameters)
        for transition in (self.trigger_configure, self.trigger_activate) if self._autostart else ():
            if transition() != TransitionCallbackReturn.SUCCESS:
                raise SystemExit(self._failure.exit_status if self._failure else 1)

    def on_configure(self, _: Any) -> Any:
        self._is_configured = self._attempt(self.configure)
        return _result(self._is_configured)

    def on_activate(self, _: Any) -> Any:
        with contextlib.ExitStack() as undo:
            if self._attempt(lambda: self.activate(undo)):
                self._while_active = undo.pop_all()
                gc.freeze()  # A full collection over all that is imported takes longer than a command may wait.
        return _result(self._while_active is not None)

    def on_deactivate(self, _: Any = None) -> Any:
        undo, self._while_active = self._while_active, None
        if undo is not None:
            undo.close()
            gc.unfreeze()
        return _result(True)

    def on_cleanup(self, _: Any) -> Any:
        self._is_configured = False
        return _result(True)

    def on_shutdown(self, _: Any) -> Any:
        return self.on_deactivate()

    def destroy_node(self) -> None:
        self.on_deactivate()
        super().destroy_node()

    def _attempt(self, step: Callable[[], None]) -> bool:
        self._failure = None
        try:
            step()
        except VisionSlsError as error:
            self._failure = error
            self.get_logger().error(str(error))
        except Exception:
            self.get_logger().fatal(traceback.format_exc())  # rclpy would swallow it.
            raise
        return self._failure is None

    def _on_set_parameters(self, _: Any) -> SetParametersResult:
        reason = "Parameters are read on configure: deactivate and clean up the node first." * self._is_configured
        return SetParametersResult(successful=not reason, reason=reason)

    def _publish_diagnostics(self) -> None:
        health = Health("ERROR", str(self._failure), {}) if self._failure else Health("WARN", "Not active.", {})
        level, message, values = health if self._while_active is None else self.health()
        status = DiagnosticStatus(
            level=getattr(DiagnosticStatus, level),
            name=f"{self.get_fully_qualified_name()[1:]}: VISION-SLS",
            hardware_id=self.get_namespace(),
            message=message,
            values=[
                KeyValue(key=key, value=f"{value:.4g}" if isinstance(value, float) else str(value))
                for key, value in values.items()
            ],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def _result(is_success: bool) -> Any:
    return TransitionCallbackReturn.SUCCESS if is_success else TransitionCallbackReturn.FAILURE
