# Sourced by the other scripts: makes .venv with the given extras, and enters it.
# shellcheck shell=bash

use_environment() {
  local extras=$1 root venv stamp
  root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
  venv=$root/.venv
  if [ -n "${ROS_DISTRO:-}" ]; then
    echo "ROS 2 $ROS_DISTRO is sourced, and would clash with this script's own rclpy." >&2
    echo "Use a fresh shell, or build with colcon as the README shows." >&2
    return 2
  fi
  [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
  stamp=$venv/installed-$extras
  # An installation with further extras serves too.
  if [ -z "$(find "$venv" -maxdepth 1 -name "installed-$extras*" -newer "$root/setup.py")" ]; then
    echo "Installing lq_game_planner[$extras] into $venv; this takes a minute or two." >&2
    "$venv/bin/pip" install --quiet --use-pep517 --editable "${root}[$extras]" >&2
    touch "$stamp"
  fi
  export PATH=$venv/bin:$PATH AMENT_PREFIX_PATH=$venv
}
