"""Open vSwitch, its controller, and what that does with routing packets."""
