"""What a block is written with: the contract, the language, numerics, data readers, and shared checks and icons."""
