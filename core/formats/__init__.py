"""Text formats that carry GL lighting: C source and MTL."""
