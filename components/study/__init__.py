"""What the pages beside Explore share: reading their inputs, and starting and reading jobs."""
