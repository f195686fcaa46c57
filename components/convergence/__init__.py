"""The Convergence page: the error of each approximation against N."""
