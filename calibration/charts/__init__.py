"""Calibration charts: what is on the sheet, where, and how it is stored."""
