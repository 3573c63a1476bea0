"""Threshold masks: classic screens, searches and firmware exports."""
