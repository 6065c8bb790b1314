"""What every method that inverts first breaks shares: the data, the starting model, the solver and the result."""
