"""What routes must satisfy, defined once for the explorer and for a run's measures."""
