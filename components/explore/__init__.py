"""The Explore page. Its figures are built here, and assets/explore/ sets them in motion."""
