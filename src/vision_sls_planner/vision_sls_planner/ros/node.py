"""The planner node: solves its scenario, and publishes the plan, latched."""

from rclpy.node import Node
from vision_sls_msgs.msg import Plan

from vision_sls_core.ros.messages import LATCHED, plan_to_message
from vision_sls_core.ros.nodes import scenario_parameter, spin
from vision_sls_planner.solver import solve


class PlannerNode(Node):
    """Exits with the reason if there is no safe plan."""

    def __init__(self) -> None:
        super().__init__("planner")
        solution = solve(scenario_parameter(self))
        message = plan_to_message(solution.plan)
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "map"
        self.create_publisher(Plan, "plan", LATCHED).publish(message)
        self.get_logger().info(f"Published a {message.guarantee} plan, solved in {solution.solve_seconds:.2f} s.")


def main() -> None:
    """The executable."""
    spin(PlannerNode)
