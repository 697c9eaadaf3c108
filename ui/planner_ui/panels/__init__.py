"""The panels around the map. Each observes the document and the live result, and holds no radio logic."""
