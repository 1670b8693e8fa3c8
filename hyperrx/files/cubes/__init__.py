"""Image cubes in every format. `reader.read_cube` is the way in."""
