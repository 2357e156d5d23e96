"""Devices that live on harvested energy, and several servers (Khan et al.)."""
