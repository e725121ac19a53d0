"""The rivals that the papers name: Babel, path vector and AODV."""
