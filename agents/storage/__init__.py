"""Files on disk: atomic writes, format versions, run folders and resumable output folders."""
