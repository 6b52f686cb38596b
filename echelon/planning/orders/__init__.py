"""What to order today: each location's `review` of its stock, and the `listing` for a buyer."""
