"""The `mininet` engine. Each folder uses only those before it, and the files here use them all:

sandbox < network < switch < routers < daemons

Only `launch`, `live`, `pace` and `sandbox.readiness` are imported outside the sandbox.
"""
