"""The continuum asymptotics: everything here is built from cohorts that follow the drift."""
