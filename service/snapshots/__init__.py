"""Snapshots: registers as they were sent, checked and stored for good."""
