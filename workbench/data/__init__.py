"""Dataset constructors and checks, geometry, datums, errors and progress."""
