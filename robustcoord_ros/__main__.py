"""`python -m robustcoord_ros` is the `robustcoord` command."""

from robustcoord_ros.cli.main import main

main()
