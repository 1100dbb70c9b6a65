"""Turns the core's Scene into Blender data."""
