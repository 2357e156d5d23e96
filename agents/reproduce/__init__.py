"""The papers' experiments. Each paper is a module with ``run(lab)``."""
