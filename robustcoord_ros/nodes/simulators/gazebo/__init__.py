"""A fleet in Gazebo. Only `bindings.py` imports Gazebo, and only the two links import ROS."""
