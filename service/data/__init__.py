"""Measurements as people keep them, read into `Data`: bytes → `Sheet` → `DataTable` → samples."""
