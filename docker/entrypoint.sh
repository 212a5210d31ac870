#!/usr/bin/env bash
# Runs a command with the workspace sourced.
set -e
source "$(dirname "$0")/../.venv/ros_setup.bash"
exec "$@"
