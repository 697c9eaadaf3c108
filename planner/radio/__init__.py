"""Antennas, the link budget and the fade margin."""
