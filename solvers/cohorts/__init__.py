"""Cohorts carried by the flow: where they are born, how they move, and their Gaussians' sum."""
