"""Fitting a model to measured distributions by maximum likelihood. docs/fit.md has the method."""
