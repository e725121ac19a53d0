"""The processes that route in the hosts, as the supervisor sees them."""
