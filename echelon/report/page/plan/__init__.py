"""The page of a plan, whose items can be searched and opened in the browser."""
