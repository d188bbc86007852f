"""A primal-dual interior-point method for scenarios that share a sparsity pattern."""
