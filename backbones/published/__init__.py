"""Architectures with published weights.

A factory takes the tensors that will be loaded (None for random weights) and returns a `Trunk`.
"""
