"""Measuring a chart: the run, its checks, and recordings of it."""
