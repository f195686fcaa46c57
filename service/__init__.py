"""Running the solvers: model files, limits, the cache, jobs, exports and the HTTP API."""
