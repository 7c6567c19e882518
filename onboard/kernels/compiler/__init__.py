"""From kernels to machine code. A board that runs a bundle never imports this."""
