"""What methods are built from: the model interface, options, stages, least squares, intervals and networks."""
