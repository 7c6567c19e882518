"""Small fixed-size algebra for kernels."""
