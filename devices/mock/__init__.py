"""Simulated printers, scanners and instruments. Nothing here was measured on hardware."""
