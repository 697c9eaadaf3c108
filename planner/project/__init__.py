"""The plan as immutable, validated values, and its file."""
