"""The numeric subset of MATLAB: parsing it, working out its values, and translating it to block code."""
