"""The rosbag2 formats: storage files, whole or damaged, and the messages in them."""
