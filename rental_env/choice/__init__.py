"""Choice models: their data, their compiled probabilities and their assortment oracles."""
