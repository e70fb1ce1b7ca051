"""The flat, immutable device and case, and their encoding as CNF."""
