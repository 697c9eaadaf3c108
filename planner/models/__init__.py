"""Path loss as array functions of path geometry."""
