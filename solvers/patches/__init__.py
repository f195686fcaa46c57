"""Patches: small problems where a Gaussian cannot serve, joined to the cohorts by flux."""
