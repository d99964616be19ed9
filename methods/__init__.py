"""Arrays in, typed results out. `kalman`, `cori` and their like offer each method's public names."""
