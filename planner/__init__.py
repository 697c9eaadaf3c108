"""CellEdge."""
