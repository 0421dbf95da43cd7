"""Certified distributed optimal coordination for ROS 2."""
