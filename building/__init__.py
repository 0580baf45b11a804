"""What building a wheel needs, and running yardcp does not."""
