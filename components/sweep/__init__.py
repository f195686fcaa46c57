"""The Sweep page: summaries of the solution over a range of one or two parameters."""
