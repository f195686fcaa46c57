"""The chance and the time of reaching a set of classes, and the shape that lasts until then."""
