"""Questions asked of a plan or of its coverage."""
