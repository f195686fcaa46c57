"""The matrix A of the chain: what is asked of it, and each form that it takes."""
