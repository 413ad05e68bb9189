# Prints the first Python example of a Markdown file.
/^```python/ {inside = 1; next}
inside && /^```/ {exit}
inside
