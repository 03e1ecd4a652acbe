"""What all the compiled kernels share."""
