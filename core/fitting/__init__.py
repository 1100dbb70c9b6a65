"""From physical lights and skies to GL parameters."""
