"""The learners of our own, one file or folder each."""
