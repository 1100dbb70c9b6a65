"""The lighting equation at points."""
