"""Studies that start from plants, load and weather instead of offers."""
