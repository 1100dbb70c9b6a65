"""Turns Blender data into the core's Scene. Panels, bake, engine and exporters all read this."""
