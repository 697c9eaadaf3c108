"""The celledge command."""
