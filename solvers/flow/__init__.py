"""What the continuum sees of a model: its drift, spread and loss, with no feedback left."""
