"""The fast solver: a sparse belief tree, its compiled recursion, and the search over trees."""
