"""The Fit page: measured distributions over the model, and its parameters estimated from them."""
