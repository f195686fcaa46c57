"""Measurements as people keep them, read into `Data`: bytes → `Sheet` → `Table` → samples."""
