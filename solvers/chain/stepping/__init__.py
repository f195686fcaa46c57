"""Radau collocation in time, for any operator."""
