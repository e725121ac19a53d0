"""The namespaces that a run lives in, what they need of the machine, and the event loop."""
