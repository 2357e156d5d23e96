"""The learning algorithms: their registry, settings, environments and trained networks."""
