"""Processes that share out independent jobs among this machine's cores."""
