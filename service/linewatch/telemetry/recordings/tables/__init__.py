"""From rows of text to readings."""
