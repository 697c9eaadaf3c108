"""Grids, and windowed reads of elevation and clutter onto them."""
