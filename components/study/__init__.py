"""The scaffold of the pages beside Explore. `scaffold.Study` says what a page declares."""
