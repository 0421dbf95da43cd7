"""The ROS nodes: thin shells around the classes of `control` and `link`."""
