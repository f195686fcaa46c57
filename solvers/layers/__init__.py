"""The asymptotic structure: where each region lies, and the problem that holds inside it."""
