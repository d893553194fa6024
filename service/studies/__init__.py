"""Monte Carlo studies of the accuracy of the reserve."""
