"""Second step: the table of counts within a container."""
