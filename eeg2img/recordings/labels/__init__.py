"""Whose recording is which, and what label it carries."""
