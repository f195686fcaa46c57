"""The chain of classes, solved to 1e-6 of its peak: in time, and at steady state."""
