"""These passes search for each element's nearest sites. A site is a vector that may be picked."""
