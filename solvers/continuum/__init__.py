"""The continuum methods, and the assumptions that they rest on."""
