"""Three cheap sensors in; one value, an error bound and a health status out."""
