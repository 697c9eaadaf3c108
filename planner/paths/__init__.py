"""Terrain geometry between an antenna and its receivers. No radio formulas."""
