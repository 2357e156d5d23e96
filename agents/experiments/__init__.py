"""Benchmarks, sweeps, users' tasks and the papers. Each plans its work and gathers the rows."""
