"""Runs each release's own tests, taken from git, against today's build."""
