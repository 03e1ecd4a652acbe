"""An experiment with `orders`: a partition for each order, and the sensor that takes the files in."""
