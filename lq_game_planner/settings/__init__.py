"""The nodes' parameters, and the profiles that set them."""
