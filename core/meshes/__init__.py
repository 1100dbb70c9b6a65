"""Lighting whole meshes."""
