"""Real routing daemons: the files that describe them, and what those files mean."""
