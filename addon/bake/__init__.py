"""Bakes light into colour attributes."""
