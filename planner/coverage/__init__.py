"""Runs the stages over the map, merges cells into layers and checks cell edges."""
