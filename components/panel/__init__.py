"""The model panel, which all pages share."""
