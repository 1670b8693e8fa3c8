"""Cubes in HDF5 and netCDF. `reader` is the way in, and `missions` has a row for each known product."""
