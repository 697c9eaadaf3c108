"""The map: its layers, its tools and what is drawn over it."""
