"""The boosted trees, which learn a broad or irregular excess."""
