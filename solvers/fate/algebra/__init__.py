"""Passage, arrival and the leading mode of any walk, to relative accuracy. It knows no model."""
