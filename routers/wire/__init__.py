"""Packets as bytes. Nothing here imports scapy, so routing processes stay small."""
