"""Scans and micrographs: registration and patch statistics."""
