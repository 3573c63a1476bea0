"""From measurements of a chart to a profile."""
