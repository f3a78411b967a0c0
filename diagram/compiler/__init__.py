"""From kernels to machine code. It knows the block contract, and no diagram."""
