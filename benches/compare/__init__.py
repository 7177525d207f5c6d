"""Measures lzlfs beside its peers, and writes the tables and plots of the manual."""
