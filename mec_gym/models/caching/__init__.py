"""Servers that cache a few of many services."""
