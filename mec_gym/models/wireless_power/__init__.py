"""Devices that compute on energy from their access point (Huang, Bi and Zhang)."""
