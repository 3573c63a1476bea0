"""Printer models: what a bitmap looks like on paper."""
