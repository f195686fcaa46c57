"""The Paper page: the paradigm problem, and the paper's computed figures recomputed."""
