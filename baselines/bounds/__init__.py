"""Upper bounds on expected revenue."""
