"""Regression suites: hold fits, predictions, halftones and masks to recorded baselines."""
