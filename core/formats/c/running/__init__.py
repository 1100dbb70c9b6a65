"""The interpreter. It turns syntax trees into closures over a memory of its own."""
