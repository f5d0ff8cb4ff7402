"""What a site would detect, found by laying leaks over its own history."""
