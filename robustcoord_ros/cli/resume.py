"""`robustcoord resume`."""

from robustcoord_ros.cli.stop import latch_command

command = latch_command("resume", "Lift the fleet's stop.")
