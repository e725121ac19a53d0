"""Mininet hosts, their interfaces, and the capture of what they send."""
