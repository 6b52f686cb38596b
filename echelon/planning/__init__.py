"""Demand fitted from history, and policies for many items at once."""
