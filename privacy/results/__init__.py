"""What audit, attack and twin return, and the one place that puts it into words."""
