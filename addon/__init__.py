"""Reads and changes Blender data. Nothing in here is public: scripts use operators and settings."""
