"""Ways to look at the light: views, the inspector and the classic scenes."""
