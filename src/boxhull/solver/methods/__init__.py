"""The methods, each of which can close a part."""
