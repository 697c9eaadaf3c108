"""The CellEdge window."""
