"""The Layers page: the map of the asymptotic regions, and a close-up of each."""
