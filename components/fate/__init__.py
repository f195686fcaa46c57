"""The Fate page: the chance and the time of reaching a target, and the shape that lasts."""
