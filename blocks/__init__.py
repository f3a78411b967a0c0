"""Every primitive block, in a file or folder for each palette family, and in `kit` what they are written with."""
