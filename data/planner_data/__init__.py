"""Data files that ship with CellEdge; read them with importlib.resources."""
