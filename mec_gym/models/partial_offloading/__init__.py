"""One device that splits a task between itself and a server (Gu et al.)."""
