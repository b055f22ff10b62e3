"""Files that hold named variables: MAT, HDF5, NetCDF and NumPy's."""
