"""From rows and a function of a chunk to a lazy Dataset and a store. Private."""
