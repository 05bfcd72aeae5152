"""The physics of the network, the units and storage, each stated once."""
