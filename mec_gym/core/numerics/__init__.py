"""What compiled code is written with: types, compilation, random streams and levels."""
