"""Whole commands as functions: they read runs, call the analysis and write result folders."""
