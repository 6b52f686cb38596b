"""Published inventory models."""
