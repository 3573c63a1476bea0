"""The steps between a scan of a chart and its readings."""
