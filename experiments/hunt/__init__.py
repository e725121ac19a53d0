"""`dvlab hunt`: random faults and orders, where the explorer cannot try them all."""
