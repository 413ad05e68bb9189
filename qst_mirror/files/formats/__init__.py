"""The formats. Each recognises its own nodes of a container's tree, and reads them as data."""
