#!/usr/bin/env bash
# Runs a command with ROS and the workspace sourced.
set -e
source "$(dirname "$0")/../.venv/ros_setup.bash"
exec "$@"
