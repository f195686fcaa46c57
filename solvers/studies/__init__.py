"""Questions that are answered by running the methods: how fast, from which N, and where to look."""
